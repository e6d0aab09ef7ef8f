"""The steps that tools state in their annotations, since SSP itself has none."""

from __future__ import annotations

from xml.etree.ElementTree import Element

#: libcosim's algorithm, which lags by a step on every connection. Ecos has no other.
_JACOBI = "FixedStepAlgorithm"
#: The element and attribute of a system's step in libcosim, and in OMSimulator.
_SYSTEM_STEPS = {_JACOBI: "baseStepSize", "FixedStepMaster": "stepSize"}
#: A component's own step in libcosim and Ecos.
_HINT = "StepSizeHint"


def system_step(*holders: Element) -> float:
    """In seconds; zero if none of these elements states one."""
    for holder in holders:
        for tag, attribute in _SYSTEM_STEPS.items():
            for path in f"Annotations//{tag}", f"SimulationInformation/{tag}":
                if (element := holder.find(path)) is not None:
                    return float(element.get(attribute, 0))
    return 0.0


def is_for_jacobi(holder: Element) -> bool:
    kinds = (annotation.get("type", "") for annotation in holder.findall("Annotations/*"))
    by_ecos = any(kind.startswith("com.github.ecos-platform") for kind in kinds)
    return by_ecos or holder.find(f"Annotations//{_JACOBI}") is not None


def step_hint(component: Element) -> float:
    hint = component.find(f"Annotations//{_HINT}")
    return 0.0 if hint is None else float(hint.get("value", 0))


def is_read(annotation: Element) -> bool:
    return any(element.tag in (*_SYSTEM_STEPS, _HINT) for element in annotation.iter())
