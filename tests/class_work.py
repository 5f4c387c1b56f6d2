"""Files as students hand them in."""

import json

from ucna_lab.components.lessons.catalogue import catalogue

LESSON = catalogue(None).lessons["1-feedback"]
STEP = next(step for step in LESSON.steps if step.goal and step.options)
RIGHT = next(number for number, option in enumerate(STEP.options, 1) if option.is_right)


def handed_in(name, prediction=RIGHT, values=None, saved=""):
    """The work on one step, which by default meets its challenge."""
    values = dict(STEP.solution) if values is None else values
    work = {
        f"{LESSON.name}/{STEP.name}": {
            "stamp": STEP.stamp,
            "prediction": prediction,
            "tries": 1,
            "values": values,
            "met": True,
        }
    }
    return json.dumps(
        {
            "format": "ucna-lab-work",
            "version": 1,
            "name": name,
            "saved": saved,
            "done": list(work),
            "work": work,
        }
    ).encode()
