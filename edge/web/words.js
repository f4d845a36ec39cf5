// The language of a resident's page, and its words. docs/residents.md says how to add to them.

import { html } from "./dom.js";
import de from "./words_de.js";
import en from "./words_en.js";
import es from "./words_es.js";
import nb from "./words_nb.js";

const WORDS = new Map(Object.entries({ en, es, de, nb }));
const NORWEGIAN = ["no", "nn"];
const STORED_AS = "chargepark-language";

function languageOf(tag) {
  const first = tag.toLowerCase().split("-")[0];
  return NORWEGIAN.includes(first) ? "nb" : first;
}

const phones = navigator.languages.map(languageOf).find((one) => WORDS.has(one)) ?? "en";

function chosenLanguage() {
  const asked = new URLSearchParams(location.search).get("lang");
  try {
    // To choose the phone's own language is to follow the phone again.
    if (asked === phones) localStorage.removeItem(STORED_AS);
    else if (WORDS.has(asked)) localStorage.setItem(STORED_AS, asked);
    return localStorage.getItem(STORED_AS);
  } catch {
    // A browser may refuse to store anything.
    return asked;
  }
}

export const language = [chosenLanguage(), phones].find((one) => WORDS.has(one));

/** With the phone's region, since Mexico and Spain write numbers differently. */
export const locale =
  navigator.languages
    .map((tag) => tag.match(/^[a-z]{2}-(?:[A-Z]{2}|\d{3})\b/)?.[0])
    .find((tag) => tag?.startsWith(`${language}-`)) ?? language;

export const hasWords = (key) => Object.hasOwn(WORDS.get(language), key);

/** Each {name} in the words becomes that one of `values`. */
export function say(key, values = {}) {
  if (!hasWords(key)) throw new Error(`there are no words for ${key}`);
  return WORDS.get(language)[key].replace(/\{(\w+)\}/g, (_, name) => {
    if (values[name] == null) throw new Error(`${key} needs ${name}`);
    return values[name];
  });
}

export function languageLinks() {
  return [...WORDS].map(([lang, words]) =>
    html(
      "a",
      { href: `?lang=${lang}`, lang, "aria-current": lang === language && "true" },
      words["language"],
    ),
  );
}
