"""What --help says. Click keeps a paragraph's lines as they are after the mark \\b."""

MAIN = """From recorded trajectories to a stability proof that anyone can check again.

\b
To see it work:       verigen demo
From a recording:     verigen inspect runs.csv
                      verigen certify runs.csv -o proof.json --report report.html
From equations:       verigen certify --ode "x'' + x' + sin(x) = 0"
To check it again:    verigen check proof.json

\b
Exit status:
  0  done, or proved     2  bad input, or past a limit
  1  refuted             3  unknown, or no model explains the data
"""

LEARN = """Learn the equations, and the generator behind them.

\b
  verigen learn runs.csv -o model.json
  verigen learn swing.txt --states angle --order 2 --from 5
  verigen learn steps.csv --inputs u --hidden auto
  verigen learn steps.csv --inputs u --ode "x'' = -k*x - c*x' + u" --unknown k=1,c=1
  verigen learn --ode "x' = y; y' = -x - y^3" --domain "x=-1:1,y=-1:1" \\
      --degree 3 --method yosida

With --ode and no FILE the equations are only simulated, and the L learned from those runs is
compared with their exact generator.
"""

CERTIFY = """Prove a region from which the system settles, or another claim of stability.

FILE is a recording, a model saved by `learn`, or equations in a file that ends in .ode. Equations,
there or with --ode, are certified exactly as written. Once a region has been found, Ctrl-C finishes
with the best so far.

\b
  verigen certify runs.csv -o proof.json --report report.html
  verigen certify --ode "x' = y; y' = -sin(x) - c*y" --param c=0.1 \\
      --domain "x=-4:4,y=-3:3" --plot region.png
  verigen certify steps.csv --inputs u --control "u = sat(-x - v, -1, 1)"
  verigen certify cart.ode --plot region.png --pairs x,theta --pairs v,omega
  verigen certify --ode "x' = -x + x^3" --domain "x=-2:2" --lyapunov "x^2"
  verigen certify --ode "x'' + x' + k x^3 = 0" --param k=1:2
  verigen certify --ode "x' = x^2" --claim unstable
"""

DESIGN = """Find a short control law within the inputs' limits, and prove its region.

The plant is given as to `certify`, and the answer is that of `certify` for the closed loop. It adds
the poles, how often the law must be run, and what plain saturated LQR proves.

\b
  verigen design --ode "x'' = 4*sin(x) + u" --limit u=-2:2 \\
      --domain "x=-3:3,x_dot=-4:4" --report report.html
  verigen design swings.csv --inputs u --limit u=-2:2 --at "a=pi" --export law.c
"""

CHECK = """Check a certificate again, with no solver.

Each claim in the file is verified in exact arithmetic, and printed.

\b
  verigen check proof.json
"""

EVIDENCE = """Test a V against recordings alone, with no model.

The answer is evidence, and never a proof. The exit status is 0 if V falls and is never seen to
rise, 1 if it rises beyond the noise, and 3 if the data cannot tell.

\b
  verigen evidence runs.csv --lyapunov "x^2 + y^2" --level 1
"""

INSPECT = """Show what was understood of a file.

\b
  verigen inspect export.txt
"""

SIMULATE = """Write simulated runs as CSV.

MODEL is a file saved by `learn`, or equations in a file that ends in .ode; or give --ode.

\b
  verigen simulate --ode "x' = y; y' = -x - y" --domain "x=-1:1,y=-1:1" \\
      --noise 0.01 -o runs.csv
  verigen simulate model.json --start "x=1,y=0" --duration 30
  verigen simulate --ode "x' = -x + u" --inputs u --signal "u = steps(-1, 1, 2)"
  verigen simulate driven.json --signal inputs.csv

A signal is a number, an expression in t, a file of inputs, or one of these. Frequencies are in
cycles a unit of time.

\b
  step(before, after, time)        sine(amplitude, frequency)
  steps(low, high, time of each)   chirp(amplitude, first frequency, last frequency)
  multisine(peak, low frequency, high frequency)
"""

DEMO = """Run the main job on a built-in system.

NAME is van-der-pol (the default) or pendulum: a noisy record is simulated, read back, proved
stable, and its certificate checked. `paper` recomputes the case study of the method's paper.

\b
  verigen demo
  verigen demo paper
"""
