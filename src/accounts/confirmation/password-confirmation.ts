import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { Access } from '../http/access.js';
import { Urls } from '../http/urls.js';
import { AccountsException, FormException, refuseIfAny } from '../support/errors.js';
import { Members } from '../support/members.js';

interface Session {
  gatehouseConfirmed?: { v: 1; account: string; at: number };
  save(done: (error?: unknown) => void): void;
}

/** Whether this session's user has lately shown their password again. */
@Injectable()
export class PasswordConfirmation {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly access: Access,
    private readonly urls: Urls,
  ) {}

  isConfirmed(user: object): boolean {
    const mark = this.session()?.gatehouseConfirmed;
    if (mark?.v !== 1 || mark.account !== this.members.guard.accountId(user)) return false;
    return Date.now() - mark.at < this.settings.confirmationTimeout;
  }

  async demand(user: object): Promise<void> {
    if (this.isConfirmed(user)) return;
    const status = await this.access.detour(this.urls.to('confirmPassword'));
    throw new AccountsException('password_confirmation_required', 'Password confirmation required.', {
      status,
    });
  }

  /** Refuses the form unless `field` holds the current user's password. */
  async check(
    input: Record<string, string>,
    field: string,
    test = (password: string) => this.members.guard.confirmPassword(password),
  ): Promise<void> {
    const password = input[field] ?? '';
    refuseIfAny({ [field]: password ? undefined : 'error.required' });
    if (!(await test(password)))
      throw new FormException({ [field]: 'error.wrongPassword' }, 'wrong_password');
  }

  async mark(user: object): Promise<void> {
    const session = this.session()!;
    session.gatehouseConfirmed = { v: 1, account: this.members.guard.accountId(user), at: Date.now() };
    // Before the redirect, which a browser follows as soon as it has the headers.
    await promisify(session.save.bind(session))();
  }

  private session(): Session | undefined {
    const native = this.members.request.native as { raw?: { session?: Session }; session?: Session };
    return (native.raw ?? native).session;
  }
}
