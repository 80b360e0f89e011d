"""Default settings give the right result, and a first mistake gets the words that work."""

import os
import tomllib

import gymnasium
import pytest

import wdmcore
from support.helpers import ROOT, agrees, erlang, pick, run, value

FOLDER = "running"
MISTAKES = "compare tandem --load 4 --plugin mistakes.py -p"
COSTS = "compare tandem -w 8 --load 10 --plugin costs.py -p"
pytestmark = pytest.mark.filterwarnings("ignore:.*runs in Python")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{COSTS} flat", ["IndexError", "costs.py, line 46"]),
        (f"{COSTS} dice", ["random numbers", "costs.py, line 54"]),
        ("compare nsfnet --load 400 --sweep routing=first,least-loaded,lowest-slot", ["--paths"]),
        (
            "compare triangle.csv -w 2 -k 2 --converters all --load 4 --moves reroute -p optimal",
            ["no call is moved"],
        ),
        ("compare link.csv -w 1000 --rates 100 --load 500 --physical worst -m gsnr", ["Raman"]),
        (f"{MISTAKES} wrong-base", ["derive from wdmcore.CallbackPolicy"]),
        (f"{MISTAKES} no-state", ["write admit(self, path, state)"]),
        (f"{MISTAKES} misnamed", ["never calls Misnamed.accept"]),
        (f"{MISTAKES} cost-and-admit", ["never calls CostAndAdmit.admit"]),
        ("compare tandem --load 4 -p cs,price", ["-p cs -p price"]),
        ("compare tandem --load 4 -m blocking,reward", ["-m blocking -m reward"]),
        ("compare tandem --load 4 --calls 10,000", ["write 10000"]),
        ("compare --topology nsfnet --load 4", ["comes first, with no flag"]),
        ("compare tandem --load 4 --converters yes", ["--converters is all, none"]),
        ("dimension tandem --load 4 --blocking 1%", ["write 0.01"]),
        (
            "compare link.csv -w 8 --traffic gold_first.csv --services gold=1,bronze=9",
            ["other shares than --services"],
        ),
        (
            "compare nsfnet -w 8 -k 3 --load 60 -p capacity-loss "
            "--sweep assignment=first-fit,random",
            ["sweep of assignment would repeat"],
        ),
    ],
)
def test_what_cannot_be_right_is_refused(command, words, user):
    user.is_refused(command, *words)


@pytest.mark.parametrize("policy", ["power", "product"])
def test_a_cost_has_the_rows_that_python_gives_it(policy, user):
    command = f"trace nsfnet -w 8 -k 3 --load 60 --calls 500 --plugin costs.py -p {policy}"
    assert user.runs(command) == run(command, user.folder, {"NUMBA_DISABLE_JIT": "1"}).stdout


def test_a_shift_does_not_wrap_round(user):
    (call,) = user.reads("trace link.csv -w 80 --load 1 --calls 1 --plugin costs.py -p shift").rows
    assert call["wavelength"] == 0


def test_the_plain_install_brings_numba():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert any(each.startswith("numba") for each in project["dependencies"])


def test_a_bound_names_the_paths_that_it_holds_for(user):
    command = "compare nsfnet --load 300 --bound --calls 1e3"
    user.runs(f"{command} -o gap.html --plot gap.svg")
    for shown in (user.runs(command), (user.folder / "gap.html").read_text()):
        assert "keep to 1 path a pair" in " ".join(shown.split())


def test_a_key_in_a_label_is_still_swept(user):
    command = 'compare link.csv -w 12 --widths 2 --load 4 --sweep guard=0,2 -p "guard {guard}=cs"'
    results = user.reads(f"{command} --calls 1e5")
    assert agrees(pick(results, guard=0), erlang(2, 6))
    assert agrees(pick(results, guard=2), erlang(2, 3))


def test_an_old_policy_tells_services_apart_by_their_weights(user):
    options = "--traffic bronze_first.csv --weights gold=10 -p format1.npz"
    results = user.reads(f"compare mesh:link.csv:directed=true -w 8 {options}")
    assert value(results, traffic_class="gold") == pytest.approx(erlang(6, 8))


def test_a_saved_policy_matches_the_names_that_agree(user):
    options = "-w 4 --converters all --traffic"
    solved = user.reads(f"solve towns.csv {options} towns_traffic.csv -p optimal --save p.npz")
    results = user.reads(f"compare towns_renamed.csv {options} towns_traffic_renamed.csv -p p.npz")
    assert value(results, "reward") == pytest.approx(solved.value)


def test_a_method_that_another_mentions_is_still_called(user):
    command = "trace link.csv -w 8 --load 1 --calls 1 --plugin own_place.py -p highest"
    assert user.reads(command).rows[0]["wavelength"] == 7


def test_few_calls_are_little_work():
    seen = []

    class Counting(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            seen.append(path)
            return True

    wdmcore.compare("nsfnet", load=500, policies=Counting(), calls=1000, jobs=1)
    assert 1000 < len(seen) < 40_000


@pytest.mark.parametrize("holding", ["1e9", "inf"])
def test_calls_that_never_leave_can_be_priced(holding, user, write):
    write("stay.csv", (user.folder / "forever.csv").read_text().replace("1e9", holding))
    rows = user.reads("trace triangle.csv -w 2 -k 2 --requests stay.csv -p price").rows
    assert [row["cause"] for row in rows] == [None] * 4


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_plugin_imports_the_file_beside_it_from_any_folder(jobs, user):
    options = f"tandem -w 4 --load 3,4 --calls 1e3 -j {jobs} -m blocking:all --format csv"
    found = run(f"compare {options} --plugin ../sibling.py -p x=spare", user.folder / "mine")
    values = (
        [line.split(",")[-3] for line in text.splitlines()]
        for text in (found.stdout, user.runs(f"compare {options} -p mt:1,1,1"))
    )
    assert next(values) == next(values)


def test_a_study_sees_an_edit_to_a_module_that_its_plugin_imports(user, write):
    study = 'topology = "tandem:1"\nwavelengths = 4\nload = 4\nplugins = ["sibling.py"]\n'
    write("spare.toml", study + 'policies = ["spare"]\nmetrics = ["blocking:all"]\n')
    places = os.pathsep.join([".", os.environ.get("PYTHONPATH", ".")])
    for spare in (1, 3):
        write("sibling_settings.py", f"SPARE = {spare}\n")
        done = run("run spare.toml -o kept -j 1", user.folder, {"PYTHONPATH": places})
        assert done.returncode == 0, done.stderr
        assert value(wdmcore.load_results("kept")) == pytest.approx(erlang(4, 4 - spare))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_own_vector_forms_sample_from_the_mask(mode):
    name = "wdmcore.gym:wdmcore/Allocation-v0"
    envs = gymnasium.make_vec(name, 2, vectorization_mode=mode, topology="tandem", load=9)
    masks = envs.reset(seed=0)[1]["action_mask"]
    envs.action_space.seed(0)
    actions = envs.action_space.sample(masks)
    envs.close()
    assert [mask[action] for mask, action in zip(masks, actions, strict=True)] == [1, 1]


def test_a_start_is_a_slot_and_a_call_began_at_a_time(user):
    calls = []

    class Keeping(wdmcore.CallbackPolicy):
        def admitted(self, call, state):
            calls.append(call)

    traced = wdmcore.trace("link.csv", load=1, calls=1, policy=Keeping())
    assert calls[0].began == traced.rows[0]["time"]
    with pytest.raises(AttributeError, match="began"):
        _ = calls[0].start


def test_the_spectrums_names_say_which_slots_are_marked(user):
    seen = []

    class Looking(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            seen.append(state.idle_slots[0].tolist())
            return True

    wdmcore.trace("link.csv", wavelengths=4, load=1, calls=1, policy=Looking())
    assert seen == [[True] * 4]
    env = wdmcore.make_env("link.csv", wavelengths=4, load=1e-6, observation="matrix")
    observed = env.reset(seed=0)[0]
    assert observed["busy"][0].tolist() == [0] * 4
    assert "spectrum" not in observed


def test_a_traffic_matrix_can_come_from_python(user):
    scenario = wdmcore.make_scenario("line.csv", traffic=[[0, 2, 1], [3, 0, 4], [5, 6, 0]])
    assert scenario.pair_loads.tolist() == pytest.approx([2, 1, 3, 4, 5, 6])
    with pytest.raises(wdmcore.InputError, match=r"'policy'|policy="):
        wdmcore.trace("line.csv", load=4, policies=["cs"])


def test_a_changed_benchmark_shows_nothing_published(user):
    rows = user.reads("benchmark ptrnet40/nsfnet -w 8 -k 3 --no-bound --calls 1e5").rows
    assert {row["policy"] for row in rows} == {"cs"}


def test_a_pandas_table_keeps_the_whole_network():
    results = wdmcore.compare("tandem", wavelengths=4, converters="all", load=4, metrics="blocking")
    table = results.to_pandas().pivot_table(index="class", values="value")
    assert table.loc["all", "value"] == value(results)


def test_any_number_of_things_can_be_measured_at_once(user):
    command = (
        "compare nsfnet -k 2 --rates 100 --load 50 --physical worst --protection dedicated "
        "--moves reroute --plugin last_path.py --routing last --calls 2e3 -m blocking"
    )
    others = "-m blocking_cause -m fragmentation -m path_hops -m restorable -m gsnr"
    together = user.reads(f"{command} {others}")
    assert value(together) == value(user.reads(command))
    assert value(together, "restorable") == 1
