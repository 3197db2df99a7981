import type { Refusal, RouteSetup } from '../definition/description.js';
import type { Route } from '../definition/route.js';

/** What the dispatcher, and the services behind it, may refuse on a route with these options. */
export function impliedErrors(route: Route, { client, options }: RouteSetup, hasFields: boolean): Refusal[] {
  const { method, access, logsIn } = route;
  const usesCookies = client === 'cookies';
  const rules: [applies: unknown, ...Refusal[]][] = [
    [hasFields, 'validation_failed'],
    [route.throttled || logsIn, 'too_many_attempts'],
    [access === 'guest', 'already_authenticated'],
    [needsUser(route), 'unauthenticated', 'account_changed'],
    [access === 'confirmed', 'password_confirmation_required'],
    [access === 'confirmed' || route.changesCredential || logsIn, 'impersonating'],
    // Any route may ask who is there.
    [options.suspension, 'account_suspended'],
    // The page of a mailed link.
    [method === 'GET' && route.param === 'token', ['invalid_link', 410]],
    [usesCookies && method !== 'GET' && !route.crossSite, 'cross_origin_request', 'csrf_token_mismatch'],
    [method === 'POST', 'method_not_allowed'],
    [true, 'input_too_large', ['input_too_large', 414], ['input_too_large', 431]],
    [usesCookies, 'insecure_connection'],
    [true, 'auth_unavailable', 'auth_busy'],
  ];
  return rules.flatMap(([applies, ...refusals]) => (applies ? refusals : []));
}

export function needsUser({ access }: Route): boolean {
  return access === 'user' || access === 'confirmed';
}
