import pytest

from paretod_client.wrapper.output import UnusableOutput, read_text, read_values


def read(output, *wanted, variables=()):
    return read_values(read_text(output if isinstance(output, bytes) else output.encode()), wanted, variables)


@pytest.mark.parametrize(
    "output",
    [
        "gain = 1500",
        "gain=1.5e3\n",
        " gain =   1.5D+03\r\n",
        "GAIN = 0.15d4",
        "gain = 1.5e+03 at= 3e3",
        "gain = 1500. dB",
        "gain = +1500;",
        "gain = 1\ngain = 1500\ndone",
        "50%\rgain = 1500\r",
        "\x1b[32mgain\x1b[0m = 1500",
        "cost = 3 kg, gain = 1500",
        "cost=3,gain=1500",
        "max gain = 7\ngain = 1500\nmax gain = 8",
        '{"gain": 1500}',
        '{"gain": [1500]}',
        '{"result": {"gain": 1500}}',
        '{"result": {"gain": 2}}\n{"result": {"GAIN": [[1500]]}, "step": 2}',
        '{"fine": {"gain": 1500}, "best": {"gain": 1500}}',
        "gain\u00a0=\u00a01500",
        "gain = 1500 k = 3 n = 4",
        "gain = 1500 kN/m +/- 3",
        "gain = 1500 K",
        "[INFO] gain = 2\ngain = 1500\n[INFO] gain = 1.5e3 dB.\nwrote the gain to a file\ngain: computed in 2 s",
        "gain = 1500\ngain_2 = 1\nloop.gain = 2\nlog(gain) = 3\ngain[0] = 4\nbargain = 5",
        'gain = 2\nresult: {"gain": 1500} in 3 s\nbye {',
        '{"gain": 2}\ngain = 1500',
        'meshing...\n{\n  "log": ["gain = 3"],\n  "gain": "1.5D3",\n  "inner": {"gain": 4}\n}\n',
        "Température 20 °C\ngain = 1500 µV".encode("latin-1"),
        "gain = 1500\r\n".encode("utf-16"),
        "gain = 1500\r\n".encode("utf-16-le"),
        "gain = 1500".encode("utf-8-sig"),
    ],
)
def test_the_number_is_read(output):
    assert read(output, "gain")["gain"] == 1500


@pytest.mark.parametrize(
    ("printed", "number"), [("0.12345-104", 0.12345e-104), ("3.78-101", 3.78e-101), ("-.25+300", -0.25e300)]
)
def test_fortran_drops_the_letter_of_a_long_exponent(printed, number):
    assert read(f"x = {printed}", "x") == {"x": number}


LATER = [
    *("final mass = 3.1", "[INFO] mass = 3.1", "12:00:01 mass = 3.1", "Result: mass = 3.1", "INFO mass=3.1"),
    *("mass (kg) = 3.1", "mass [kg] = 3.1", "mass(kg)=3.1", "mass/kg = 3.1", "mass, kg = 3.1", "mass final = 3.1"),
    *("mass: 3.1", "mass := 3.1", "mass -> 3.1", "mass    3.1", "mass ...... 3.1", "The mass: 3.1."),
    *("{'mass': 3.1, 'sag': 0.5}", "{'mass': np.float64(3.1)}", "Result(mass=3.1, sag=0.5)", "<mass>3.1</mass>"),
    *("iter 2: mass = 3.1, sag = 0.5", "sag = 0.5 mm mass = 3.1", "| mass | 3.1 |", "mass,3.1", "# mass = 3.1"),
    *('mass = 3.1 {"sag": 0.5}', '"mass" = 3.1', "[INFO] mass = NaN", "final mass = *****", "mass: 3,1"),
    *("mass final (kg) = 3.1", "mass <- 3.1", "mass - 3.1"),
]


@pytest.mark.parametrize("line", [*LATER, "MASS = 3.1", '{"result": {"mass": 3.1}}'])
def test_an_earlier_value_never_stands_in_for_a_later_one(line):
    with pytest.raises(UnusableOutput, match=r"two lines could be mass: it was read as 9\.9") as error:
        read(f"mass = 9.9\nsag = 1\n{line}\nbye", "mass", "sag")
    assert f'"{line}"' in str(error.value)


@pytest.mark.parametrize("line", LATER)
def test_a_line_that_is_not_read_is_pointed_to(line):
    with pytest.raises(UnusableOutput, match="found no value for mass") as error:
        read(f"sag = 1\n{line}\nbye", "mass", "sag")
    assert f'"{line}" is not read' in str(error.value)


@pytest.mark.parametrize(
    ("output", "warning"),
    [
        ("m = 3\nwing m = 1", '"wing m = 1" follows'),
        ("m = 3\nm after refinement = 1", '"m after refinement = 1" follows'),
        ("m = 3\nM = 1", '"M = 1" follows'),
        ("m = 3\nThe m is 1.", '"The m is 1." follows'),
        ("m = 3\nfinal_m = 1", '"final_m = 1" follows'),
        ("m = 3 + 4", "has several numbers"),
        ("m = 3 4 5", "has several numbers"),
        ("m = 3\nmax m = 4\ntail m = 1", None),
        ("m = 3\nwarning: m > 2\nwrote the m to 2 files", None),
        ("m = 3.004\nfinal m = 3.00", None),
    ],
)
def test_what_may_be_another_quantity_is_warned_of(output, warning):
    warnings = []
    assert read_values(output, ["m"], ["tail m"], warnings.append)["m"] == pytest.approx(3, abs=0.005)
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_names_within_other_names_are_told_apart():
    output = "cost = 1\nfinal cost = 2\ncost (eur) = 3\nCOST = 4"
    values = {"cost": 1, "final cost": 2, "cost (eur)": 3, "COST": 4}
    assert read(output, *values) == values


def test_a_nested_value_is_named_by_its_path():
    output = '{"eval": {"reward": 3, "steps": 9}, "train": {"reward": 4}, "params": {"h": 1}}'
    values = {"eval/reward": 3, "train.reward": 4, "eval.steps": 9}
    assert read(output, "eval/reward", "train.reward", variables=["h"]) == values


def test_a_stray_byte_spoils_nothing_else():
    assert read("größe = 2\n".encode() + b"20 \xb0C\nh\xf6he = 3", "größe", "höhe") == {"größe": 2, "höhe": 3}


def test_the_exact_case_wins():
    assert read("t = 1\nT = 2", "t") == {"t": 1}
    assert read("t = 1\nT = 2", "t", "T") == {"t": 1, "T": 2}


def test_extras_are_kept_but_not_echoes_or_prose():
    output = 'h = 2\nmass (kg) = 4\ncpu_s = 41\nTotal time (s) = 3\nfile = a.txt\n{"mesh": "fine", "trial.id": 1}'
    assert read(output, "mass (kg)", variables=["h"]) == {"mass (kg)": 4, "cpu_s": 41, "mesh": "fine"}


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("", "found no value for gain; print a JSON object"),
        ("gian = 3", 'found no value for gain; is it "gian"?'),
        ("gain = 1\ngain = failed", 'gain is "failed", expected a number'),
        ("gain = *****", "expected a number"),
        ("gain = 1.5k", 'gain is "1.5k"'),
        *(
            (f"gain = 2.5 {factor}", "with no factor after it")
            for factor in (
                "k",
                "M ohm",
                "meg",
                "million",
                "x 10^3",
                "\u00d710³",
                "* 1e3",
                "e-3",
                "E 3",
                "/ 4",
                "-> 3",
            )
        ),
        ("gain = 1 + 2j", "expected a number"),
        ("gain = 1 min 30 s", "expected a number"),
        ("gain = 2024-123", "expected a number"),
        ("gain = 0.5-100", "expected a number"),
        ('{"old": {"gain": 1}, "new": {"gain": 2}}', 'both "old.gain" and "new.gain" could be gain'),
        ("gain = 3,14", "with a decimal point"),
        ("gain = 1,500.5", "no grouping"),
        ("gain = 1 500", "no grouping"),
        ("gain = NaN", "gain is nan, expected a finite number"),
        ('{"gain": -Infinity}', "gain is -inf"),
        ('{"gain": true}', "print 0 for pass and 1 for fail"),
        ("gain = .FALSE.", "print 0 for pass and 1 for fail"),
        ('{"gain": [1, 2]}', "expected a number"),
        ('{"gain": 1}\n{"gain": 2,}', "gain stands in an object that is not valid JSON"),
        ('gain = 1\n{\n "gain": 2,\n "cut of', "not valid JSON"),
    ],
)
def test_what_is_not_surely_a_number_is_named(output, message):
    with pytest.raises(UnusableOutput) as error:
        read(output, "gain")
    assert message in str(error.value)
