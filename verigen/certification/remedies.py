"""Next steps for an unknown verdict, as clauses that suit the options which were given.

Many options exclude one another, so a step names any that it would have to replace.
"""

from verigen.certification.setting import Setting
from verigen.identification import Model


def offer_a_v(setting: Setting) -> str:
    options = setting.options
    excluded = {
        "--all": setting.is_survey,
        "--fit": options.fit != "largest",
        "--generator": options.generator is not None,
        "--lyapunov-degree": options.lyapunov_degree is not None,
    }
    which = "a V" if setting.lyapunov is None else "another V"
    return f"offer {which} with --lyapunov{' and --at' * setting.is_survey}{_instead_of(excluded)}"


def leave_out_the_v(setting: Setting) -> str:
    return f"leave out --lyapunov{' and --level' * (setting.level is not None)}"


def choose_another_equilibrium(setting: Setting) -> str:
    return f"choose another equilibrium with --at{_instead_of({'--all': setting.is_survey})}"


def ask_for_stability(setting: Setting) -> str:
    excluded = {"--decay": setting.options.decay is not None}
    return f"ask for stability alone with --claim stable{_instead_of(excluded)}"


def learn_fewer_weights(model: Model) -> str:
    """The terms of given equations and of hidden modes are not chosen, so --degree is refused."""
    if model.hidden:
        return "learn the model again with a lower --hidden"
    if model.known:
        return "learn the model again, with some constants moved from --unknown to --param"
    return "learn the model again with fewer terms, by a lower --degree"


def as_sentence(step: str) -> str:
    return f"{step[0].upper()}{step[1:]}."


def _instead_of(is_given: dict[str, bool]) -> str:
    flags = [flag for flag, given in is_given.items() if given]
    return f" in place of {' and '.join(flags)}" if flags else ""
