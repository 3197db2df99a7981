/** Markup that is safe to send. */
export class Html {
  readonly #markup: string;

  /** @internal */
  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

export type HtmlValue = Html | string | number | boolean | null | undefined | readonly HtmlValue[];

/** A template whose values stay text, unless they are `Html` themselves. Booleans and `null` leave nothing. */
export function html(parts: TemplateStringsArray, ...values: HtmlValue[]): Html {
  return new Html(parts.map((part, index) => part + markupOf(values[index])).join(''));
}

/** Vouches for markup from elsewhere, such as a template engine's. */
export function trustedHtml(markup: string): Html {
  return new Html(markup);
}

/** `true` gives the bare name; `false` and `undefined` leave it out. */
export function attributes(values: Record<string, string | number | boolean | undefined>): Html {
  const set = Object.entries(values).filter(([, value]) => value !== undefined && value !== false);
  return new Html(
    set.map(([name, value]) => (value === true ? name : `${name}="${markupOf(value)}"`)).join(' '),
  );
}

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function markupOf(value: HtmlValue): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(markupOf).join('');
  if (value === null || value === undefined || typeof value === 'boolean') return '';
  return (value as string | number).toString().replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}
