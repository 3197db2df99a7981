import { digest } from '../../support/secrets.js';
import type { GuardRequest } from '../auth-request.js';
import { holdsSecret } from '../login/rotating-secret.js';
import type { RememberValue } from './remember-cookie.js';
import type { SessionParts } from './session-parts.js';

/**
 * The remember cookie that counts. After `cookie.domain` or `cookie.path` has changed, a browser also sends the
 * one from before, whose login has ended or whose secret has been replaced. That is no reason to suspect a theft.
 */
export async function chooseRememberCookie<U extends object>(
  { cookie, logins, lifetimes }: SessionParts<U>,
  request: GuardRequest,
): Promise<RememberValue | undefined> {
  const all = cookie.readAll(request);
  if (all.length < 2) return all[0];
  const judged = await Promise.all(
    all.map(async (sent) => {
      const { remembered, createdAt = 0 } = (await logins.get(sent.login))?.value ?? {};
      const isGood = remembered && holdsSecret(remembered, sent.secret, request.arrivedAt, lifetimes.grace);
      const isCurrent = remembered?.current === digest(sent.secret);
      return { sent, isGood: Number(isGood === true), createdAt, isCurrent: Number(isCurrent) };
    }),
  );
  judged.sort((a, b) => b.isGood - a.isGood || b.createdAt - a.createdAt || b.isCurrent - a.isCurrent);
  return judged[0]!.sent;
}
