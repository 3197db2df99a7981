import { Injectable } from '@nestjs/common';
import type { AuthRequest, GenericUser } from '../../../index.js';
import type { Feature } from '../definition/feature.js';
import { misconfigured } from '../settings/checks.js';
import { Settings } from '../settings/settings.js';
import { byPreference } from './preference.js';
import type { Language, Translate } from '../definition/translate.js';

/** The features' texts, by language. One feature's French does not make the whole app French, so the app names any `more`. */
export function textsOf(features: Feature[], more: string[] = []): Record<string, Record<string, string>> {
  const all = (lang: string) => features.flatMap(({ texts }) => Object.entries(texts?.[lang] ?? {}));
  return Object.fromEntries(['en', 'ja', ...more].map((lang) => [lang, Object.fromEntries(all(lang))]));
}

/** Chooses a language. What one lacks is said in English. */
@Injectable()
export class Translator {
  readonly #languages = new Map<string, Language>();

  constructor(private readonly settings: Settings) {
    const { texts = {}, locale } = settings.options;
    const shipped = textsOf(settings.features, Object.keys(texts));
    for (const lang of Object.keys(shipped)) {
      if (
        !/^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?$/i.test(lang) ||
        typeof (texts[lang] ?? {}) !== 'object'
      )
        throw misconfigured(`texts.${lang}`, "is no language. Write texts: { en: { 'login.title': '…' } }.");
      const all = {
        ...shipped.en,
        ...ofApp(texts.en),
        ...(lang !== 'en' && shipped[lang]),
        ...ofApp(texts[lang]),
      };
      this.#languages.set(lang.toLowerCase(), { lang, t: translate(all, settings.appName) });
    }
    if (typeof locale === 'string' && !this.#find(locale))
      throw misconfigured('locale', `is "${locale}", which has no texts. Add them under "texts".`);
  }

  languageOf(request: AuthRequest | undefined, user?: object): Language {
    const { locale } = this.settings.options;
    const chosen = typeof locale === 'function' ? locale(request, user as GenericUser | undefined) : locale;
    const wanted = [chosen ?? '', ...byPreference(request?.header('accept-language') ?? ''), 'en'];
    return wanted.map((tag) => this.#find(tag)).find(Boolean)!;
  }

  #find(tag: string): Language | undefined {
    const lower = tag.toLowerCase();
    return this.#languages.get(lower) ?? this.#languages.get(lower.split('-')[0]!);
  }
}

/** An app's own text also stands in for our detailed form of it. */
function ofApp(texts: Record<string, string | undefined> = {}): Record<string, string | undefined> {
  return { ...Object.fromEntries(Object.keys(texts).map((key) => [`${key}.detailed`, undefined])), ...texts };
}

/** With values, it prefers the text `<key>.detailed`. */
function translate(texts: Record<string, string | undefined>, app: string): Translate {
  const byKey = new Map(Object.entries(texts));
  return (key, values) => {
    const filling = new Map(Object.entries({ app, ...values }));
    const text = (values && byKey.get(`${key}.detailed`)) ?? byKey.get(key);
    return text?.replace(/\{(\w+)\}/g, (whole, name: string) => String(filling.get(name) ?? whole)) ?? key;
  };
}
