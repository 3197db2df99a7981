import { Injectable } from '@nestjs/common';
import type { AuthRequest, GenericUser } from '../../index.js';
import { misconfigured } from '../config/checks.js';
import { Settings } from '../config/settings.js';
import { byPreference } from '../support/preference.js';
import { en } from './en.js';
import { ja } from './ja.js';
import type { Language, Translate } from './translate.js';

const SHIPPED: Record<string, object> = { en, ja };

/** Chooses a language. What one lacks is said in English. */
@Injectable()
export class Translator {
  readonly #languages = new Map<string, Language>();

  constructor(private readonly settings: Settings) {
    const { texts = {}, locale } = settings.options;
    for (const lang of Object.keys({ ...SHIPPED, ...texts })) {
      if (
        !/^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?$/i.test(lang) ||
        typeof (texts[lang] ?? {}) !== 'object'
      )
        throw misconfigured(`texts.${lang}`, "is no language. Write texts: { en: { 'login.title': '…' } }.");
      const all = { ...en, ...texts.en, ...(lang !== 'en' && SHIPPED[lang]), ...texts[lang] };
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

function translate(texts: Record<string, string | undefined>, app: string): Translate {
  const byKey = new Map(Object.entries(texts));
  return (key, values) => {
    const filling = new Map(Object.entries({ app, ...values }));
    return (
      byKey.get(key)?.replace(/\{(\w+)\}/g, (whole, name: string) => String(filling.get(name) ?? whole)) ??
      key
    );
  };
}
