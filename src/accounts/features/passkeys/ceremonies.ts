import { Injectable } from '@nestjs/common';
import { addressGroup } from '../../../index.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { FormException, logger } from '../../core/support/errors.js';
import { Throttle } from '../../core/support/throttle.js';
import { PasskeyChallenges } from './passkey-challenges.js';
import { StoredPasskeys, type Passkey } from './stored-passkeys.js';
import { readAnswer, WebAuthn, type Answer } from './webauthn.js';

const refusal = (text = 'error.passkey') => new FormException({ credential: text }, 'invalid_passkey');

/** WebAuthn's two exchanges, to make a passkey and to use one. Options and answer must have the same `scope`. */
@Injectable()
export class Ceremonies {
  constructor(
    private readonly users: AccountUsers,
    private readonly stored: StoredPasskeys,
    private readonly challenges: PasskeyChallenges,
    private readonly webAuthn: WebAuthn,
    private readonly throttle: Throttle,
  ) {}

  async creationOptions(scope: string, user: object): Promise<object> {
    const handle = await this.stored.handleOf(user);
    const name = (await this.users.usernameOf(user)) || handle.slice(0, 8);
    const held = await this.stored.usableOf(user);
    return {
      options: await this.webAuthn.creationOptions(this.challenges.issue(scope), { handle, name }, held),
    };
  }

  create(scope: string, user: object, name: string): Promise<Passkey> {
    return this.#withAnswer(scope, async (answer) => {
      const credential = await this.webAuthn.verifyCreation(answer);
      if (!credential) throw refusal();
      const passkey = await this.stored.add(user, name, credential);
      if (!passkey) throw refusal('error.passkeyExists');
      return passkey;
    });
  }

  async requestOptions(scope: string, user?: object): Promise<object> {
    const allowed = user && (await this.stored.usableOf(user));
    return { options: await this.webAuthn.requestOptions(this.challenges.issue(scope), allowed) };
  }

  /** Gives the user whose passkey signed the request's answer. With `expected`, it must be theirs. */
  verify(scope: string, expected?: object): Promise<object> {
    return this.#withAnswer(scope, async (answer) => {
      const found = await this.stored.find(answer.id);
      if (found && this.#isOwner(answer, found.passkey, found.user, expected)) {
        const counter = await this.webAuthn.verifyUse(answer, found.passkey);
        const use = counter === undefined ? undefined : await this.stored.noteUse(found.passkey, counter);
        if (use === 'noted') return found.user;
        if (use === 'behind') await this.#reportCopy(found.passkey, found.user);
      }
      await this.users.emit('failed', expected ?? found?.user, { credentials: {} });
      throw refusal();
    });
  }

  #isOwner({ json }: Answer, passkey: Passkey, user: object, expected: object | undefined): boolean {
    const { guard } = this.users;
    if (expected && guard.accountId(expected) !== guard.accountId(user)) return false;
    // An authenticator may leave the handle out only where we named the passkeys to choose from.
    const { userHandle } = json.response;
    return userHandle ? userHandle === passkey.value.handle : expected !== undefined;
  }

  async #reportCopy({ id }: Passkey, user: object): Promise<void> {
    logger.warn(
      `The passkey ${id} was refused: its counter did not rise, so somebody may have a copy of it.`,
    );
    await this.users.emit('passkeyCloneSuspected', user);
  }

  /** Nobody can guess a passkey. The limit is on the work, and the used challenges, that one address can cause. */
  async #withAnswer<T>(scope: string, work: (answer: Answer) => Promise<T>): Promise<T> {
    const { body, ip } = this.users.request;
    const answer = readAnswer(body);
    if (!answer) throw refusal();
    const refund = await this.throttle.take('passkeyAttempts', addressGroup(ip));
    if (!(await this.challenges.spend(answer.challenge, scope))) throw refusal('error.passkeyExpired');
    const result = await work(answer);
    await refund().catch(() => undefined);
    return result;
  }
}
