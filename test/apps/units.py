"""Packs test/coupling/tank.c as an FMU of either version."""
import platform
import zipfile

from harness import BUILD

HAS_FMI = (BUILD / "has-fmi").read_text() == "yes\n"

# Name, 3.0's type, value reference, and attributes.
VARIABLES = [
    ("inflow", "Float64", 0, 'causality="input"'),
    ("level", "Float64", 1, 'causality="output" initial="exact"'),
    ("leak", "Float64", 2, 'causality="parameter"'),
    ("wall.limit", "Float64", 3, 'causality="parameter"'),
    ("End[1]", "Float64", 4, 'causality="parameter"'),
    ("step", "Float64", 5, 'causality="parameter"'),
    ("crash", "Float64", 6, 'causality="parameter"'),
    ("Pumps", "Int32", 10, 'causality="input"'),
    ("is(Full)", "Boolean", 11, 'causality="output"'),
    ("label", "String", 12, 'causality="input"'),
    ("echo", "String", 13, 'causality="output"'),
]
ARRAYS = """<UInt64 name="parts" valueReference="14" causality="structuralParameter" start="2" max="8"/>
<Float64 name="weights" valueReference="15" causality="input"><Dimension valueReference="14"/></Float64>
<Float64 name="shares" valueReference="16" causality="output"><Dimension valueReference="14"/></Float64>"""
SECOND_TYPES = {"Float64": "Real", "Int32": "Integer"}


def description(version, saves=True, serialises=True, varies=True):
    state = "FMUstate" if version == 2 else "FMUState"
    abilities = {f"canGetAndSet{state}": saves, f"canSerialize{state}": serialises,
                 "canHandleVariableCommunicationStepSize": varies}
    lines = [f'<ScalarVariable name="{name}" valueReference="{reference}" {more}><{SECOND_TYPES.get(kind, kind)}/>'
             '</ScalarVariable>' if version == 2 else f'<{kind} name="{name}" valueReference="{reference}" {more}/>'
             for name, kind, reference, more in VARIABLES]
    return "\n".join([
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="Réservoir"',
        f'{"guid" if version == 2 else "instantiationToken"}="tank"><CoSimulation modelIdentifier="tank"',
        *(f'{name}="{str(value).lower()}"' for name, value in abilities.items()),
        '/><DefaultExperiment stepSize="0.07"/><ModelVariables>', *lines, ARRAYS if version == 3 else "",
        "</ModelVariables></fmiModelDescription>"])


def binary_path(version):
    return f"binaries/{'linux64' if version == 2 else platform.machine() + '-linux'}/tank.so"


def pack(path, version=3, files=None, **abilities):
    """`files` adds entries or replaces them, and one of None is left out."""
    entries = {"modelDescription.xml": description(version, **abilities),
               binary_path(version): (BUILD / "test/tank.so").read_bytes(), **(files or {})}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in entries.items():
            if content is not None:
                archive.writestr(name, content)
    return path
