import type { AuthRequest } from '../../../index.js';
import { byPreference } from '../support/preference.js';
import { PAGE_FIELD } from './page-cookie.js';

const isSecret = (name: string) => /password|^(recovery_)?code$/i.test(name);

/** A body's values as text. Lists, objects and a password that is no text count as not sent. */
export function readInput(body: unknown): Record<string, string> {
  const entries =
    typeof body === 'object' && body !== null && !Buffer.isBuffer(body) ? Object.entries(body) : [];
  const isText = ([name, value]: [string, unknown]) =>
    typeof value === 'string' || (['number', 'boolean'].includes(typeof value) && !/password/i.test(name));
  return Object.fromEntries(entries.filter(isText).map(([name, value]) => [name, String(value)]));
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
