# mkdocs build --strict -f docs/config/mkdocs.yml
site_name: verigen
site_description: From recorded trajectories to a stability proof that anyone can check again
docs_dir: ..
site_dir: ../../build/site
use_directory_urls: false
exclude_docs: |
  /config/

theme:
  name: material
  font: false
  palette:
    primary: teal
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - index.md
  - tutorial.md
  - Tasks:
      - reading.md
      - learning.md
      - rough.md
      - certify.md
      - inputs.md
      - loops.md
      - design.md
      - simulating.md
      - equations.md
      - notation.md
      - claims.md
      - portraits.md
      - evidence.md
      - python.md
      - generator.md
      - interoperability.md
      - cluster.md
      - course.md
  - How it works:
      - method.md
      - guarantees.md
      - regions.md
      - rules.md
  - Reference:
      - commands.md
      - api.md
      - json.md
      - models.md
      - certificates.md
      - limits.md
      - benchmarks.md
      - architecture.md
