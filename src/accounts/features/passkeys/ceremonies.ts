import { Injectable } from '@nestjs/common';
import { addressGroup } from '../../../index.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { FormException, logger } from '../../core/definition/errors.js';
import { Throttle } from '../../core/limits/throttle.js';
import { PasskeyChallenges } from './passkey-challenges.js';
import { isBehind, StoredPasskeys, type Passkey } from './stored-passkeys.js';
import { readAnswer, WebAuthn, type Answer } from './webauthn.js';

const refusal = (text = 'error.passkey') => new FormException({ credential: text }, 'invalid_passkey');

/** A passkey that has signed an answer. */
export interface Use {
  user: object;
  /** Stores its counter and its last use. Throws if another use, or its removal, came first. */
  note(this: void): Promise<void>;
}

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

  /** Checks the request's answer, and changes no passkey. With `expected`, the passkey must be theirs. A failure's event gets `action`. */
  verify(scope: string, expected?: object, action?: 'confirm'): Promise<Use> {
    return this.#withAnswer(scope, async (answer) => {
      const found = await this.stored.find(answer.id);
      if (!found || !this.#isOwner(answer, found.passkey, found.user, expected))
        return this.#refuse(expected ?? found?.user, action);
      const { passkey, user } = found;
      const counter = await this.webAuthn.verifyUse(answer, passkey);
      if (counter === undefined) return this.#refuse(user, action);
      if (isBehind(passkey.value, counter)) return this.#refuseCopy(passkey, user, action);
      const note = async () => {
        const use = await this.stored.noteUse(passkey, counter);
        if (use === 'behind') await this.#refuseCopy(passkey, user, action);
        if (use === 'removed') await this.#refuse(user, action);
      };
      return { user, note };
    });
  }

  #isOwner({ json }: Answer, passkey: Passkey, user: object, expected: object | undefined): boolean {
    const { guard } = this.users;
    if (expected && guard.accountId(expected) !== guard.accountId(user)) return false;
    // An authenticator may leave the handle out only where we named the passkeys to choose from.
    const { userHandle } = json.response;
    return userHandle ? userHandle === passkey.value.handle : expected !== undefined;
  }

  async #refuse(user: object | undefined, action?: string): Promise<never> {
    await this.users.emit('failed', user, { credentials: {}, ...(action && { action }) });
    throw refusal();
  }

  async #refuseCopy({ id }: Passkey, user: object, action?: string): Promise<never> {
    logger.warn(
      `The passkey ${id} was refused: its counter did not rise, so somebody may have a copy of it.`,
    );
    await this.users.emit('passkeyCloneSuspected', user);
    return this.#refuse(user, action);
  }

  /** Nobody can guess a passkey. The limit is on the work, and the used challenges, that one address can cause. */
  async #withAnswer<T>(scope: string, work: (answer: Answer) => Promise<T>): Promise<T> {
    const { body, ip } = this.users.request;
    const answer = readAnswer(body);
    if (!answer) throw refusal();
    const count = await this.throttle.take('passkeyAttempts', addressGroup(ip));
    if (!(await this.challenges.spend(answer.challenge, scope))) throw refusal('error.passkeyExpired');
    const result = await work(answer);
    await this.throttle.giveBack([count]);
    return result;
  }
}
