"""Running the checker in a process of its own, so that no file can exhaust time or memory."""

import json
import subprocess
import sys
from pathlib import Path

from verigen.base import limits
from verigen.base.errors import InputError, LimitError
from verigen.base.memory import ceilings
from verigen.checker.claims import NotShown
from verigen.checker.format.certificate import Certificate
from verigen.checker.verdict import accept

# -P keeps the current folder, where a stranger's files may lie, off the import path.
_SERVE = "import sys; sys.path.append(sys.argv[1]); import verigen.checker.sandbox as s; s.serve()"


def objections(certificate: Certificate) -> dict[str, str | None]:
    """Return, for each claim, why it is not accepted; or None if it is."""
    command = [sys.executable, "-P", "-c", _SERVE, str(Path(__file__).parents[2])]
    seconds, memory = limits.CHECK_SECONDS, limits.CHECK_MEGABYTES
    text = json.dumps(certificate.to_json())
    try:
        done = subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=seconds.most
        )
    except subprocess.TimeoutExpired:
        raise LimitError(
            f"The proof is past the limit on {seconds.name}, {seconds.most}."
        ) from None
    if done.returncode:  # FLINT aborts when it is refused memory
        last = (done.stdout + done.stderr).strip().rpartition("\n")[2][:200]
        cause = f"the limit on {memory.name}, {memory.most}"
        for option, most in ceilings().items():
            if most < memory.most * 2**20:
                cause = f"`ulimit {option} {most // 1024}`. Raise it"
        raise LimitError(
            f"The check ended early ({last or done.returncode}); the likely cause is {cause}."
        )
    answer = json.loads(done.stdout)
    if "refusal" in answer:
        raise LimitError(answer["refusal"])
    return {key: answer[key] for key in certificate.claims}


def serve() -> None:
    """Read a certificate from standard input, and print the objections to it."""
    if sys.platform == "linux":
        import resource

        ceiling, hard = resource.getrlimit(resource.RLIMIT_AS)
        most = limits.CHECK_MEGABYTES.most * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (most if ceiling < 0 else min(most, ceiling), hard))
    answer: dict[str, str | None] = {}
    try:
        for key, (claim, proof) in Certificate.from_json(json.load(sys.stdin)).claims.items():
            try:
                accept(claim, proof)
                answer[key] = None
            except NotShown as gap:
                answer[key] = str(gap)
    except InputError as error:
        answer = {"refusal": str(error)}
    json.dump(answer, sys.stdout)
