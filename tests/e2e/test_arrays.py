"""Arrays that keep their type and shape, on their way from one simulator to another."""

import re

import numpy
import pytest

from conftest import BUILD, ROOT
from fields import assert_same, chain, read
from inline import model
from outside import Shell
from scripted import SECOND
from test_pandas import python

EVERY_KIND = """
import numpy
def kinds():
    types = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 complex64"
    for size in (6, 72_000):
        ramp = numpy.arange(size) % 120
        for name in [*types.split(), "complex128"]:
            yield f"{name}_{size}", (ramp * (1 + 2j) if "complex" in name else ramp).astype(name)
        yield f"cube_{size}", ramp.astype("float64").reshape(2, -1, 3)
        yield f"turned_{size}", ramp.astype(">i4").reshape(2, -1).T
        yield f"bytes_{size}", ramp.astype("uint8").tobytes()
    yield "empty", numpy.zeros((3, 0), "int16")
"""


def writer(metasync, code, **settings):
    """A simulator that runs this code at start-up."""
    body = f"def init(self, setup): {code}\ndef act(self, action): pass"
    return model(metasync, body, "import numpy", **settings)


def pair(first, second, **dependency):
    return {
        "until": "1s",
        "simulators": {"a": first, "b": second | {"step": "1s"}},
        "dependencies": [{"from": "a.*", "to": "b.*", **dependency}],
    }


def test_every_type_and_shape_arrives_as_it_left_with_or_without_shared_memory(metasync):
    sender = """
    def act(self, action):
        for name, array in kinds(): action.output_array(name, array)
    """
    checker = """
    def act(self, action):
        if action.seconds == 0: return
        for name, sent in kinds():
            got = action.array(name)
            if isinstance(sent, bytes):
                assert got == sent and action.input(name) == list(sent)
                continue
            assert (got.dtype.name, got.shape) == (sent.dtype.name, sent.shape), name
            assert numpy.array_equal(got, sent) and not got.flags.writeable, name
        assert action.input("turned_6") == [[0, 3], [1, 4], [2, 5]]
        assert action.input("complex64_6")[1] == [1.0, 2.0]
        address = action.array("float32_72000").ctypes.data
        for line in open("/proc/self/maps"):
            start, end = (int(word, 16) for word in line.split()[0].split("-"))
            if start <= address < end: action.output("shared", "metasync-buffers" in line)
    """
    first = model(metasync, sender, EVERY_KIND, step="1s")
    spec = pair(first, model(metasync, checker, EVERY_KIND)) | {"until": "2s"}
    runs = [metasync.run(spec), metasync.run(spec, "--transport", "zmq")]
    shared = [metasync("export", run.path, "--items", "b.shared").stdout for run in runs]
    assert ['"value":true' in text for text in shared] == [True, False]
    assert '"value":false' in shared[1]
    differences = metasync("compare", *(run.path for run in runs), status=1).stdout
    assert re.findall(r"^[ab]\.\w+", differences, re.MULTILINE) == ["b.shared"]
    metasync("audit", runs[0].path)


def test_output_still_writes_lists_and_keeps_its_digest(metasync):
    code = """
    def init(self, setup):
        ramp = numpy.arange(20_000)
        setup.output("reals", numpy.where(ramp == 7, -numpy.nan, ramp / 8))
        setup.output("strided", (ramp / 8)[::2])
        setup.output("grid", ramp[:6].reshape(2, 3).astype("float32"))
        setup.output("counts", ramp)
    def act(self, action): pass
    """
    spec = {"until": "1s", "simulators": {"a": model(metasync, code, "import numpy")}}
    # From a release that had no typed arrays.
    assert metasync.run(spec).digest == "3731ab1a9a5bd11aa9aee2ac09521912"


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("numpy.zeros(3, 'float16')", "complex64 or complex128, not float16"),
        ("numpy.array(['a'])", "complex64 or complex128, not str"),
        ("numpy.ma.array([1, 2], mask=[0, 1])", "mask would be lost"),
        ("3.5", "write one number with output"),
    ],
)
def test_what_is_no_array_of_numbers_is_refused(metasync, code, complaint):
    spec = {
        "until": "1s",
        "simulators": {"a": writer(metasync, f"setup.output_array('x', {code})")},
    }
    assert complaint in metasync.run(spec, status=1).done.stderr


def test_cpp_reads_spans_and_fills_an_output_in_place(metasync):
    code = """
    def init(self, setup):
        setup.output_array("wave", numpy.array([1 + 2j], "complex64"))
        setup.output("list", [1, 2.0, 3])
        self.act(setup)
    def act(self, action):
        self.level = getattr(self, "level", 0) + 1
        action.output_array("grid", numpy.full((200, 100), self.level, "float32"))
    """
    first = model(metasync, code, "import numpy", step="1s")
    spec = pair(first, {"command": [str(BUILD / "tests" / "doubler")]}) | {"until": "12s"}
    run = metasync.run(spec)
    last = read(run, "b.*")
    expected = numpy.full((200, 100), 24, "float32")
    expected[-1, -1] = 0
    assert_same(last["b.grid"], expected)
    assert_same(last["b.same"], numpy.full((200, 100), 12, "float32"))
    assert_same(last["b.wave"], numpy.array([1 + 2j]))
    assert_same(last["b.list"], numpy.array([[1], [2], [3]], "int16"))
    assert last["b.type"] == "complex64"

    first = writer(metasync, "setup.output('grid', [0.1])")
    failed = metasync.run(pair(first, spec["simulators"]["b"]), status=1).done.stderr
    assert 'input "grid": it is float64[1], and cannot be read as float32' in failed


IN_C = r"""
#include <metasync/metasync.h>
int main(void) {
  int64_t shape[2];
  int32_t grid[6];
  double flat[6];
  metasync_open();
  while (metasync_next()) {
    const int rank = metasync_get_shape(METASYNC_INPUT, "grid", shape, 2);
    metasync_get_array(METASYNC_INPUT, "grid", "int32", grid, 6);
    grid[1] = 9;
    metasync_set_array(METASYNC_OUTPUT, "grid", "int32", grid, rank, shape);
    metasync_set_numbers(METASYNC_OUTPUT, "flat", flat,
                         metasync_get_numbers(METASYNC_INPUT, "grid", flat, 6));
  }
  return 0;
}
"""
IN_FORTRAN = """
include "metasync.f90"
program grids
  use, intrinsic :: iso_c_binding
  use metasync
  implicit none
  type(metasync_action) :: action
  integer(c_int32_t), target :: grid(3, 2)
  double precision, allocatable :: flat(:)
  call metasync_open()
  do while (metasync_next(action))
    call metasync_get_array(METASYNC_INPUT, "grid", "int32", c_loc(grid), shape(grid))
    grid(2, 1) = 9
    call metasync_set_array(METASYNC_OUTPUT, "grid", "int32", c_loc(grid), shape(grid))
    call metasync_get(METASYNC_INPUT, "grid", flat)
    call metasync_set(METASYNC_OUTPUT, "flat", flat)
  end do
end program
"""


@pytest.mark.parametrize(
    ("compiler", "name", "source", "complaint"),
    [
        ("cc -Wall -Werror", "grids.c", IN_C, "it has 8 elements, and there is room for 6"),
        ("gfortran -std=f2008 -fcheck=all", "grids.f90", IN_FORTRAN, "its shape is (4, 2)"),
    ],
    ids=["c", "fortran"],
)
def test_c_and_fortran_get_and_set_arrays(metasync, compiler, name, source, complaint):
    shell = Shell(metasync, BUILD)
    (shell.folder / name).write_text(source)
    program = {"command": shell.compile(compiler, name, "metasync-c")}

    def spec(count):
        code = f"setup.output_array('grid', numpy.arange({count}, dtype='uint8').reshape(2, -1))"
        return pair(writer(metasync, code), program)

    last = read(metasync.run(spec(6)), "b.*")
    assert_same(last["b.grid"], numpy.array([[0, 9, 2], [3, 4, 5]], "int32"))
    assert last["b.flat"] == [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]
    assert complaint in metasync.run(spec(8), status=1).done.stderr


def test_the_line_protocol_sees_nested_lists(metasync):
    echo = (
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    print(json.dumps({'outputs': json.loads(line).get('inputs', {})}), flush=True)"
    )
    first = writer(metasync, "setup.output_array('x', numpy.full((9000, 2), 0.5, 'float32'))")
    run = metasync.run(pair(first, {"adapter": "stdio", "command": ["python3", "-c", echo]}))
    assert read(run, "b.x") == {"b.x": [[0.5, 0.5]] * 9000}


def test_units_transforms_and_relaxations_keep_the_type_and_shape(metasync):
    code = """
    def init(self, setup): setup.declare_output("x", "number", unit="km", min=0)
    def act(self, action):
        action.output_array("x", numpy.full((200, 100), action.seconds, "float32"))
    """
    echo = """
    def act(self, action):
        if action.delivered("x"): action.output_array("x", action.array("x"))
    """
    first = model(metasync, code, "import numpy", step="1s")
    second = model(metasync, echo, inputs={"x": {"unit": "m"}})
    spec = pair(first, second, relax={"v_distance": 2.5}) | {"until": "6s"}
    run = metasync.run(spec)
    assert [(time, grid[0][0]) for time, grid in run.series("b.x")] == [
        (2 * SECOND, 0.0),
        (5 * SECOND, 3000.0),
    ]
    assert_same(read(run, "b.x")["b.x"], numpy.full((200, 100), 3000, "float32"))
    metasync("audit", run.path)


def test_a_loop_agrees_on_large_grids(metasync):
    code = """
    def init(self, setup): setup.output_array("x", numpy.zeros((100, 100)))
    def act(self, action): action.output_array("x", 3 - 2 * action.array("x") + action.seconds)
    """
    same = """
    def init(self, setup): setup.output_array("x", numpy.zeros((100, 100)))
    def act(self, action): action.output_array("x", action.array("x"))
    """
    first, second = (model(metasync, body, "import numpy", step="1s") for body in (code, same))
    spec = pair(first | {"stateless": True}, second) | {"until": "4s", "read": "end"}
    spec["dependencies"] = [{"from": "a.x", "to": "b.x"}, {"from": "b.x", "to": "a.x"}]
    last = read(metasync.run(spec), "b.x")["b.x"]
    assert last.shape == (100, 100)
    assert numpy.allclose(last, 2, rtol=1e-5)


def test_no_way_back_lets_a_buffer_be_reused_too_soon(metasync):
    expected = metasync.run(chain()).digest
    for way in ("auto", "fork", "save", "replay"):
        stats = metasync.run(chain(pause=0.05, rollback=way), "--policy", "optimistic").stats
        assert stats["digest"] == expected, way
        relay = stats["simulators"]["relay"]
        # Behind the barrier too, so writing a shared buffer is no effect.
        assert relay["rollbacks"] > 0 and not relay.get("waited"), way


def test_a_killed_consumer_is_given_its_arrays_again_from_the_record(metasync):
    expected = metasync.run(chain()).digest
    stats = metasync.run(chain(rollback="replay", sink={"dies_at": 9})).stats
    assert (stats["digest"], stats["simulators"]["sink"]["restarts"]) == (expected, 1)


def test_the_manuals_example_runs(metasync):
    page = (ROOT / "docs" / "arrays.md").read_text()
    for name, language in (("plate.py", "python"), ("spec.yaml", "yaml")):
        (metasync.folder / name).write_text(re.search(rf"```{language}\n(.*?)```", page, re.S)[1])
    in_cpp = re.search(r"```cpp\n(.*?)```", page, re.S)[1]
    assert in_cpp in (ROOT / "tests" / "e2e" / "data" / "arrays" / "glow.cpp").read_text()
    (metasync.folder / "glow").symlink_to(BUILD / "tests" / "glow")
    last = read(metasync.run(metasync.folder / "spec.yaml", "--set", "until=2s"), "glow.*")
    assert (last["glow.power"].dtype, last["glow.power"].shape) == ("float32", (1000, 2000))
    assert last["glow.power"][0, 0] == pytest.approx(5.67e-8 * 301**4)


LANDSCAPE = """
import numpy
from landlab import RasterModelGrid
from landlab.components import LinearDiffuser

def hills():
    grid = RasterModelGrid((120, 150), xy_spacing=10.0)
    heights = grid.add_zeros("topographic__elevation", at="node")
    heights += numpy.random.default_rng(1).random(heights.size)
    return heights.reshape(grid.shape), LinearDiffuser(grid, linear_diffusivity=0.5)

def uplift(heights):
    return (0.1 / (1 + heights)).astype("float32")
"""


def test_landlabs_hills_end_as_they_do_in_one_process(metasync):
    erosion = """
    def init(self, setup):
        self.heights, self.diffuser = hills()
        setup.output_array("heights", self.heights)
    def act(self, action):
        self.heights += action.array("uplift", 0)
        self.diffuser.run_one_step(10)
        action.output_array("heights", self.heights)
    """
    crust = "def act(self, action): action.output_array('uplift', uplift(action.array('heights')))"
    crust_needs = "import numpy\n" + LANDSCAPE[LANDSCAPE.index("def uplift") :]
    spec = {
        "until": "20s",
        "simulators": {
            "land": model(metasync, erosion, LANDSCAPE, step="1s"),
            "crust": model(metasync, crust, crust_needs),
        },
        "dependencies": [
            {"from": "land.heights", "to": "crust.heights"},
            {"from": "crust.uplift", "to": "land.uplift"},
        ],
    }
    alone = """
answer, diffuser = hills()
for _ in range(20):
    answer += uplift(answer)
    diffuser.run_one_step(10)
"""
    coupled = read(metasync.run(spec), "land.heights")["land.heights"]
    assert_same(coupled, python(metasync, LANDSCAPE + alone))


def test_copies_in_one_process_share_its_buffers_through_rollbacks(metasync):
    def spec(**settings):
        chained = chain(**settings)
        chained["simulators"]["relay"] |= {"count": 3, "processes": 1}
        chained["dependencies"][1]["from"] = "relay_2.field"
        return chained

    stats = metasync.run(spec(pause=0.05, rollback="save"), "--policy", "optimistic").stats
    assert stats["simulators"]["relay_2"]["rollbacks"] > 0
    assert stats["digest"] == metasync.run(spec()).digest
