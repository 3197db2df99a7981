import { logger, messageOf } from '../support/errors.js';

const TYPES = [
  'attempting',
  'validated',
  'login',
  'authenticated',
  'failed',
  'logout',
  'otherDeviceLogout',
  'lockout',
  'rememberTheft',
  // From nestjs-gatehouse/accounts.
  'registered',
  'verified',
  'passwordReset',
  'passwordChanged',
  'twoFactorEnabled',
  'twoFactorDisabled',
  'twoFactorChallenged',
  'twoFactorFailed',
  'recoveryCodeUsed',
  'recoveryCodesGenerated',
  'mailFailed',
] as const;

export type AuthEventType = (typeof TYPES)[number];

export interface AuthEvent<U extends object = Record<string, unknown>> {
  type: AuthEventType;
  guard: string;
  user?: U;
  ip?: string;
  /** On `attempting`, `failed` and `lockout`: the conditions, without passwords, tokens and secrets. */
  credentials?: Record<string, unknown>;
  /** On `attempting` and `login`. */
  remember?: boolean;
  /** On `lockout`, in seconds. */
  retryAfter?: number;
  /** On `mailFailed`: which mail, such as `'resetPassword'`. */
  mail?: string;
}

export type AuthEventListener<U extends object = Record<string, unknown>> = (event: AuthEvent<U>) => unknown;

/** Listeners are awaited in the order they were added. One that throws is logged and changes no outcome. */
export class AuthEvents {
  #listeners: { type?: AuthEventType; listener: AuthEventListener<never> }[] = [];

  /** Returns a function that removes the listener. */
  on<U extends object = Record<string, unknown>>(
    type: AuthEventType,
    listener: AuthEventListener<U>,
  ): () => void {
    if (!TYPES.includes(type))
      throw new TypeError(`"${type}" is no auth event. Use one of: ${TYPES.join(', ')}.`);
    return this.#add({ type, listener });
  }

  onAny<U extends object = Record<string, unknown>>(listener: AuthEventListener<U>): () => void {
    return this.#add({ listener });
  }

  /** @internal */
  isHeard(type: AuthEventType): boolean {
    return this.#listeners.some((entry) => (entry.type ?? type) === type);
  }

  /** For a flow built on the guards, such as an app's own sign-up. */
  async emit(event: AuthEvent<object>): Promise<void> {
    for (const { type, listener } of this.#listeners) {
      if (type !== undefined && type !== event.type) continue;
      try {
        await listener(event as AuthEvent<never>);
      } catch (error) {
        logger.error(`A listener of "${event.type}" threw: ${messageOf(error)}`);
      }
    }
  }

  #add(entry: { type?: AuthEventType; listener: AuthEventListener<never> }): () => void {
    this.#listeners = [...this.#listeners, entry];
    return () => {
      this.#listeners = this.#listeners.filter((other) => other !== entry);
    };
  }
}
