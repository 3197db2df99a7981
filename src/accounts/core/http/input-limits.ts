import type { AuthRequest } from '../../../index.js';
import { AccountsException } from '../definition/errors.js';

// docs/accounts-reference.md names each of these. Sizes are in characters.
const MAX_DEPTH = 16;
const MAX_BODY_VALUES = 1000;
const MAX_QUERY_VALUES = 100;
const MAX_URL = 8192;
const MAX_PARAMETER = 512;
/** Browsers keep about 180 cookies for a site, of 4,096 bytes each. */
const [MAX_COOKIES, MAX_COOKIE] = [250, 8192];
const MAX_HEADER = 8192;
/** These two carry tokens, which for a member of many groups are long. */
const LONG_HEADERS = ['authorization', 'cookie'];
const MAX_LONG_HEADER = 65_536;
/** A proxy's own headers, which we never read, may be as long as the server allows. */
const READ_HEADERS =
  /^(accept(-language)?|content-type|host|origin|referer|user-agent|sec-fetch-.*|x-(auth-.*|[cx]srf-token|requested-with))$/;

/** Throws a 4xx for a request that is too large or too deep. It runs first, so no later code needs a limit of its own. */
export function assertWithinLimits(request: AuthRequest, params: object | undefined): void {
  if (request.url.length > MAX_URL) throw tooLarge(414, `The URL has more than ${MAX_URL} characters.`);
  if (Object.values(params ?? {}).some((value) => String(value).length > MAX_PARAMETER))
    throw tooLarge(414, `A part of the path has more than ${MAX_PARAMETER} characters.`);
  const inQuery = problemWith(request.query, MAX_QUERY_VALUES);
  if (inQuery) throw tooLarge(414, `The query ${inQuery}.`);

  for (const [name, value = ''] of Object.entries(request.headers)) {
    const max = LONG_HEADERS.includes(name) ? MAX_LONG_HEADER : MAX_HEADER;
    if (value.length > max && (max === MAX_LONG_HEADER || READ_HEADERS.test(name)))
      throw tooLarge(431, `The header "${name.slice(0, 40)}" has more than ${max} characters.`);
  }
  const cookies = request.header('cookie')?.split(';', MAX_COOKIES + 1) ?? [];
  if (cookies.length > MAX_COOKIES) throw tooLarge(431, `There are more than ${MAX_COOKIES} cookies.`);
  if (cookies.some(({ length }) => length > MAX_COOKIE))
    throw tooLarge(431, `A cookie has more than ${MAX_COOKIE} characters.`);

  // Its size is limited by the server's parser, as the app has set that.
  const inBody = problemWith(request.body, MAX_BODY_VALUES);
  if (inBody) throw tooLarge(413, `The body ${inBody}.`);
}

/** It stops at the first limit that is passed, so its own work is bounded too. */
function problemWith(input: unknown, maxValues: number): string | undefined {
  let values = 0;
  function visit(value: unknown, depth: number): string | undefined {
    if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return undefined;
    if (depth === MAX_DEPTH) return `is nested more than ${MAX_DEPTH} deep`;
    values += (Array.isArray(value) ? value : Object.keys(value)).length;
    if (values > maxValues) return `has more than ${maxValues} values`;
    for (const inner of Object.values(value)) {
      const problem = visit(inner, depth + 1);
      if (problem) return problem;
    }
    return undefined;
  }
  return visit(input, 0);
}

export function tooLarge(status: number, message: string): AccountsException {
  return new AccountsException('input_too_large', message, { status });
}
