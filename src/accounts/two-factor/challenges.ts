import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AuthStore, LoginGates, Records, SessionGuard, type Entry, type PendingLogin } from '../../index.js';
import { Access } from '../http/access.js';
import { Urls } from '../http/urls.js';
import { AccountsException } from '../support/errors.js';
import { Members, type Sibling } from '../support/members.js';
import { sha256 } from '../support/secrets.js';
import { spend } from '../support/spend.js';
import { TwoFactor } from './two-factor.js';

const COOKIE = 'two_factor_challenge';
const LIFETIME = 10 * 60_000;

interface StoredChallenge {
  guard: string;
  user: string;
  stamp: string;
  remember: boolean;
}

export interface Challenge {
  entry: Entry<StoredChallenge>;
  guard: SessionGuard;
  user: object;
  remember: boolean;
}

/** Stops every login that owes a code, whoever's controller began it, and keeps it for this browser to finish. */
@Injectable()
export class Challenges {
  readonly #records: Records<StoredChallenge>;

  constructor(
    private readonly members: Members,
    private readonly twoFactor: TwoFactor,
    private readonly access: Access,
    private readonly urls: Urls,
    store: AuthStore,
    gates: LoginGates,
  ) {
    this.#records = new Records(store, 'challenge');
    gates.add((login) => this.gate(login));
  }

  /** This browser's, unless it has expired or the password has changed since. */
  async current(): Promise<Challenge | null> {
    const token = this.members.request.ownCookie(COOKIE);
    const entry = token ? await this.#records.get(sha256(token)) : null;
    if (!entry) return null;
    const { user: serialized, stamp, remember } = entry.value;
    const guard = this.members.guardNamed(entry.value.guard);
    if (!(guard instanceof SessionGuard)) return null;
    const user = (await guard.deserializeUser(serialized)) as object | null;
    return user && (await guard.matchesPasswordStamp(user, stamp)) ? { entry, guard, user, remember } : null;
  }

  /** Finishes the login. `false` if another request did. */
  async pass({ entry, guard, user, remember }: Challenge): Promise<boolean> {
    const passed = await spend(this.#records, entry, () => guard.login(user, remember));
    this.members.request.clearOwnCookie(COOKIE);
    return passed;
  }

  private async gate(login: PendingLogin): Promise<void> {
    const { guard, method, request } = login;
    const sibling = this.members.sibling(guard);
    const user = sibling && (await this.members.asOurs(sibling, login.user));
    if (!sibling || !user || !(await this.twoFactor.isOwed(user, request))) return;
    let status: number | undefined;
    // The other ways in keep no session, so they have nothing to come back to.
    if (method === 'attempt' || method === 'login') {
      await this.begin(sibling, login);
      await this.members.emit('twoFactorChallenged', user, { guard });
      status = this.access.redirect(this.urls.to('twoFactorChallenge'));
    }
    throw new AccountsException('two_factor_required', 'This account needs a second factor.', { status });
  }

  private async begin(sibling: Sibling, { guard, user, remember }: PendingLogin): Promise<void> {
    const { request } = this.members;
    const token = randomBytes(32).toString('base64url');
    const expiresAt = Date.now() + LIFETIME;
    const value = {
      guard,
      user: sibling.serializeUser(user),
      stamp: await sibling.passwordStamp(user),
      remember,
    };
    await this.#records.put({ id: sha256(token), owner: null, value, expiresAt });
    request.setOwnCookie(COOKIE, token, expiresAt);
  }
}
