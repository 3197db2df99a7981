import type { Users } from '../../providers/users.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import type { GuardRequest } from '../auth-request.js';
import { parseBasic } from '../authorization.js';
import type { GuardKit } from '../guard-kit.js';
import { ProviderGuard } from '../provider.guard.js';

export interface BasicGuardOptions<P extends string = string> {
  provider: P;
  /** The column that holds the user name. Default `'email'`. */
  field?: string;
  /** Further conditions, such as `{ active: true }`. */
  conditions?: Record<string, unknown>;
  /** Default `'Restricted'`. */
  realm?: string;
}

/** HTTP Basic. It keeps no session, so every request pays for one password check. */
export class BasicGuard<U extends object = object> extends ProviderGuard<U> {
  /** @internal */
  constructor(
    name: string,
    private readonly options: BasicGuardOptions,
    users: Users<U>,
    kit: GuardKit,
  ) {
    super(name, users, kit);
    assertKnownOptions(`guards.${name}`, options, ['provider', 'field', 'conditions', 'realm']);
    if (/[^ -~]|["\\]/.test(options.realm ?? '')) {
      throw misconfigured(
        `guards.${name}.realm`,
        'goes into a header. Use ASCII, without quotes or backslashes.',
      );
    }
  }

  /** @internal */
  override challenge(): string {
    return `Basic realm="${this.options.realm ?? 'Restricted'}", charset="UTF-8"`;
  }

  /** @internal */
  protected async resolve(request: GuardRequest): Promise<U | null> {
    const sent = parseBasic(request.header('authorization'));
    if (!sent) return null;
    // A browser repeats Basic credentials by itself, as it does a cookie.
    request.assertSameOrigin();
    const { field = 'email', conditions } = this.options;
    const credentials = { ...conditions, [field]: sent.name, password: sent.password };
    return this.context.deciding(request, this.name, async () => {
      const user = await this.admitOnce(request, credentials, 'basic');
      if (!user) await this.emitFailed(request, credentials);
      return user;
    });
  }
}
