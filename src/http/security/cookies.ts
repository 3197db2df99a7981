import { serialize, type SerializeOptions } from 'cookie';

export interface CookiePair {
  readonly name: string;
  readonly value: string;
  /** "name=value", as it was sent. */
  readonly pair: string;
}

/** Several steps of a request read its header, one right after the other. */
let last: { header: string; pairs: CookiePair[] } = { header: '', pairs: [] };

/** Every cookie of a Cookie header, or `only` those of a name. Parsers keep only the first of a name, which may be a stale one. */
export function cookiePairs(header = '', only?: string): readonly CookiePair[] {
  if (header !== last.header) last = { header, pairs: parse(header) };
  return only === undefined ? last.pairs : last.pairs.filter(({ name }) => name === only);
}

function parse(header: string): CookiePair[] {
  const pairs: CookiePair[] = [];
  for (const part of header.split(';')) {
    const equals = part.indexOf('=');
    if (equals < 0) continue;
    const [name, value] = [unpadded(part.slice(0, equals)), unpadded(part.slice(equals + 1))];
    pairs.push({ name, value: decode(value), pair: unpadded(part) });
  }
  return pairs;
}

/** Not `trim()`, which also drops a no-break space. With one before its name, a subdomain could plant a `__Host-` cookie. */
function unpadded(text: string): string {
  let [start, end] = [0, text.length];
  while (text[start] === ' ' || text[start] === '\t') start++;
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(start, end);
}

export function expiredCookie(name: string, options: SerializeOptions): string {
  return serialize(name, '', { ...options, maxAge: 0, expires: new Date(0) });
}

/** One request's cookies: those that came, and those that its response will set. */
export class Cookies {
  private sent?: readonly CookiePair[];
  private queued?: Map<string, { value?: string; header: string }>;

  constructor(private readonly header: string | undefined) {}

  /** Several, if the browser has that name for several domains or paths. */
  received(name: string): string[] {
    return (this.sent ??= cookiePairs(this.header))
      .filter((one) => one.name === name)
      .map((one) => one.value);
  }

  /** As the browser will hold them after this response. */
  current(name: string): string[] {
    const queued = this.queued?.get(name);
    if (!queued) return this.received(name);
    return queued.value === undefined ? [] : [queued.value];
  }

  set(name: string, value: string, options: SerializeOptions): void {
    (this.queued ??= new Map()).set(name, { value, header: serialize(name, value, options) });
  }

  clear(name: string, options: SerializeOptions): void {
    if (this.received(name).length === 0) this.queued?.delete(name);
    else (this.queued ??= new Map()).set(name, { header: expiredCookie(name, options) });
  }

  /** The values for Set-Cookie. */
  lines(): string[] {
    return [...(this.queued?.values() ?? [])].map(({ header }) => header);
  }
}

function decode(value: string): string {
  try {
    return value.includes('%') ? decodeURIComponent(value) : value;
  } catch {
    return value;
  }
}
