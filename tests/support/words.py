"""The words of a resident's page."""

import json
import re
from importlib.resources import files

from edge.typed.json_keys import each_key_once

WEB = files("edge.web")


def _read(file):
    text = file.read_text(encoding="utf-8").partition("export default ")[2]
    return json.loads(re.sub(r",\s*};\s*$", "}", text), object_pairs_hook=each_key_once)


WORDS = {
    match[1]: _read(file)
    for file in sorted(WEB.iterdir(), key=str)
    if (match := re.fullmatch(r"words_(\w+)\.js", file.name))
}


def vocabulary(text):
    return set(re.findall(r"[^\W\d_]+", re.sub(r"\{\w+\}", " ", text).lower()))
