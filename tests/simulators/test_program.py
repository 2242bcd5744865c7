"""What a program is given."""

import shlex
import sys

import pytest

from kohdesign import InputError, load_study
from kohdesign.study.files.simulator_files import simulator_files
from tests.support.programs import posix_only


@pytest.mark.parametrize("as_string", [False, True])
def test_a_level_arrives_as_one_unchanged_argument(bench, as_string):
    levels = ["a b", "$(touch x); 'q", "{t}"]
    inputs = {"x": [0, 1], "kind": {"levels": levels}, "plies": {"integer": [2, 4]}}
    words = "-IS {study}/solver.py {study}/calls.log {x} {t} {kind} --n={plies}"
    command = f"{shlex.quote(sys.executable)} {words}"
    bench.write(command=command if as_string else shlex.split(command), study={"inputs": inputs})
    runs = load_study(bench.study).runs
    expected = [(levels[int(kind)], f"--n={plies:.0f}") for _, kind, plies in runs.inputs]
    assert [call[2:] for call in bench.calls] == expected
    assert {call[2] for call in bench.calls} == set(levels)
    assert not list(bench.folder.rglob("x"))


def test_a_template_changes_only_in_its_names(bench):
    own = b"\xb5 {r1*2} {} { x } ${x} {0:d} {{a}} {\r\n"
    (bench.folder / "deck.in").write_bytes(own + b'{"k": {{x}}} {t}')
    bench.write(templates=["deck.in"], runs=2)
    bench.command()
    for (x, t), deck in zip(bench.calls, sorted(bench.runs.glob("*/deck.in")), strict=True):
        assert deck.read_bytes() == own + b'{"k": {%s}} %s' % (x.encode(), t.encode())


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        ({"command": "solver.py {x} {t}"}, 'write "{study}/solver.py"'),
        ({"command": "{study}/solver.py {x} {t}"}, "make it executable"),
        ({"command": "solver {x} {t} > out.csv"}, "no shell is used"),
        ({"command": "solver '{x} {t}"}, "quotation mark"),
        ({"command": ["solver", {"x": None}]}, 'as in "{load}"'),
        ({"command": "solver {x} {t:.3f}"}, "there is {t:.3f}; write {t}"),
        ({"command": "solver {X} {t}"}, "there is {X}; write {x}"),
        ({"command": []}, "names no program"),
        ({"templates": ["absent.in"]}, "absent.in: no such file"),
        ({"result": "{study}/out.csv"}, "run's own folder"),
        ({"result": {"columns": {"v(out)": "y"}}}, "unknown column 'v(out)'"),
        ({"emulate": False}, "only a `function`"),
        ({"function": "model.py:f"}, "exactly one of"),
        ({"function": "model.py:f", "command": None, "timeout": 5}, "goes with `command`"),
    ],
)
def test_a_bad_simulator_is_explained(bench, simulator, cause):
    bench.write(**simulator)
    result = bench.command()
    assert (result.exit_code, bench.calls) == (2, [])
    assert cause in result.stderr


def test_a_name_that_the_program_never_gets_is_pointed_out(bench):
    bench.write(runs=2, study={"inputs": {"x": [0, 1], "speed": [1, 2]}})
    assert "has {speed}, so the runs cannot depend on it" in bench.command().stderr


def write_command(bench, words):
    """With `words` added to the command, unquoted."""
    bench.write(["WORDS"], runs=2)
    bench.study.write_text(bench.study.read_text().replace("WORDS", "\n  - ".join(words)))


def test_a_commands_words_arrive_as_typed(bench):
    words = ("3.10", "007", "1e3", "1_000", "+5", "true", "null")
    write_command(bench, words)
    assert bench.command().exit_code == 0
    assert {call[2:] for call in bench.calls} == {words}


def test_runs_that_were_given_respelt_numbers_are_used_and_not_mixed(bench):
    bench.write(["0.001", "007"], runs=2)  # what 0.2.0 made of the words below
    bench.command()
    write_command(bench, ["1e-3", "'007'"])
    (note,) = load_study(bench.study).notes
    assert note.startswith("the spelling of the command's numbers has changed")
    with pytest.raises(InputError, match="not mixed"):
        load_study(bench.study, overrides={"simulator": {"runs": 3}})
    bench.command("simulate", "--keep")
    assert (load_study(bench.study).notes, len(bench.calls)) == ((), 2)


def test_what_a_python_solver_imports_is_part_of_it(bench):
    (bench.folder / "law.py").write_text("GAIN = 1")
    bench.solver("sys.path.append(os.path.dirname(__file__)); import law; print(law.GAIN * x)")
    bench.write(runs=2)
    bench.command()
    (bench.folder / "law.py").write_text("GAIN = 20")
    assert "law.py has changed" in bench.command().stderr


@posix_only
@pytest.mark.parametrize("in_template", [False, True])
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("law.sh", "sh {study}/law.sh"),
        ("my law.sh", "sh '{study}/my law.sh'"),
        ("law.sh", "sh -c '{study}/law.sh 1'"),
        ("law.sh", 'sh "{study}"/law.sh'),
    ],
)
def test_a_file_named_within_longer_text_is_part_of_the_solver(bench, in_template, name, call):
    line = f"echo {{t}} > {{study}}/last; {call}; echo {{x}}"
    (bench.folder / "job.sh").write_text(line)
    (bench.folder / name).write_text("true")
    keys = {"command": "sh job.sh", "templates": ["job.sh"]}
    keys = keys if in_template else {"command": ["sh", "-c", line]}
    bench.write(runs=2, **keys)
    bench.command()
    assert bench.folder / "last" not in simulator_files(load_study(bench.study).spec, bench.folder)
    (bench.folder / name).write_text("false")
    bench.write(runs=3, **keys)
    with pytest.raises(InputError, match=f"not mixed without your word: {name} has changed"):
        load_study(bench.study)
