import type { Account } from './model.js';

export interface Token {
  account: Account;
  id: string;
  plainText: string;
  revoked: boolean;
}

/** Who should owe a code, and which tokens should work. Nothing that happens to `store` changes either. */
export class LastingModel {
  readonly tokens: Token[] = [];
  /** The recovery codes of those who have a second factor. */
  readonly factors = new Map<Account, { unused: string[]; spent: string[] }>();

  turnOn(account: Account, codes: string[]) {
    this.factors.set(account, { unused: [...codes], spent: [] });
  }

  spendCode(account: Account) {
    const { unused, spent } = this.factors.get(account)!;
    spent.push(unused.pop()!);
    return spent.at(-1)!;
  }

  revokeAll(account: Account) {
    for (const token of this.tokens) if (token.account === account) token.revoked = true;
  }

  forget(account: Account) {
    this.revokeAll(account);
    this.factors.delete(account);
  }
}
