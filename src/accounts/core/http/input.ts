import type { AuthRequest } from '../../../index.js';
import { isEmailAddress } from '../users/email-address.js';
import { byPreference } from '../texts/preference.js';
import { PAGE_FIELD } from '../pages/page-cookie.js';

/** Stands in for the values of a waiting form that we could not keep. */
export const VALUES_LOST = '_lost';

const isSecret = (name: string) => /password|^(recovery_)?code$/i.test(name);

/** A body's values as text. Lists, objects and a password that is no text count as not sent. */
export function readInput(body: unknown): Record<string, string> {
  const isText = ([name, value]: [string, unknown]) =>
    typeof value === 'string' || (['number', 'boolean'].includes(typeof value) && !/password/i.test(name));
  return Object.fromEntries(
    entriesOf(body)
      .filter(isText)
      .map(([name, value]) => [name, String(value)]),
  );
}

/** A body's lists, such as the boxes of one name, with a line for each item. */
export function readLists(body: unknown): Record<string, string> {
  const lists = entriesOf(body).filter((entry): entry is [string, unknown[]] => Array.isArray(entry[1]));
  return Object.fromEntries(
    lists.map(([name, list]) => [name, list.filter((one) => typeof one === 'string').join('\n')]),
  );
}

function entriesOf(body: unknown): [string, unknown][] {
  return typeof body === 'object' && body !== null && !Buffer.isBuffer(body) ? Object.entries(body) : [];
}

/** What the link to this page has brought along from another form. */
export function carriedOver({ query }: AuthRequest): Record<string, string> {
  const { email = '', remember } = readInput(query);
  return { ...(isEmailAddress(email) && { email }), ...(isTicked(remember) && { remember: '1' }) };
}

/** A checkbox's value, or a script's boolean, as `readInput` gives it. */
export function isTicked(value: string | undefined): boolean {
  return ['1', 'true', 'on'].includes(value ?? '');
}

/** Equal for two requests that send the same form. The fields that differ from tab to tab are left out. */
export function formText(request: AuthRequest): string {
  const { method, url, body } = request;
  return JSON.stringify(
    [method, request.header('host')?.replace(/:\d+$/, ''), url, body],
    (name, value: unknown) => (['_token', PAGE_FIELD].includes(name) ? undefined : value),
  );
}

/** What a refused form may show again. */
export function withoutSecrets(input: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(input).filter(([name]) => !isSecret(name)));
}

export function wantsJson(request: AuthRequest): boolean {
  const named = byPreference(request.header('accept') ?? '').find((type) =>
    /[/+]json$|^text\/html$/.test(type),
  );
  if (named) return named !== 'text/html';
  // It takes anything, so go by what it looks like.
  return (
    request.header('x-requested-with') === 'XMLHttpRequest' ||
    request.header('sec-fetch-dest') === 'empty' ||
    Boolean(request.header('content-type')?.includes('json'))
  );
}
