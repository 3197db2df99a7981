import { Injectable } from '@nestjs/common';
import type { Draft } from '../../core/mail/draft.js';
import type { MailDetails } from '../../core/definition/mail.js';
import { MailLimits } from '../../core/mail/mail-limits.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { UnprovedAccounts } from './unproved-accounts.js';
import { VerificationLinks } from './verification-links.js';

/** A sign-up for an address whose account is unproved. It changes nothing in the row: only its link does. */
@Injectable()
export class UnprovedSignUps {
  constructor(
    private readonly users: AccountUsers,
    private readonly unproved: UnprovedAccounts,
    private readonly links: VerificationLinks,
    private readonly limits: MailLimits,
  ) {}

  /** Without `updatePassword` no link could shut a stranger out, so the address counts as taken. */
  async isOpen(user: object): Promise<boolean> {
    return this.users.provider.updatePassword !== undefined && (await this.unproved.markOf(user)) !== null;
  }

  /** Prepares its mail. That happens after the answer has gone, so comparing the passwords shows in no timing. */
  async prepare(
    draft: Draft,
    user: object,
    {
      password,
      passwordHash,
      input,
    }: { password: string; passwordHash: string; input: Record<string, string> },
  ): Promise<MailDetails | false> {
    const contests = !(await this.users.provider.validateCredentials(user, { password }));
    // Also if no mail may be sent: a stranger can use up that limit, and the owner then opens one of his links.
    if (contests) await this.unproved.mark(user, { contested: true });
    if (!(await this.limits.allows(contests ? 'otherSignUp' : 'sameSignUp', user, draft))) return false;
    return this.links.issue(draft, user, { input, passwordHash: contests ? passwordHash : undefined });
  }
}
