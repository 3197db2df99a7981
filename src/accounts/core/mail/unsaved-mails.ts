import { Injectable } from '@nestjs/common';
import { AuthService } from '../../../index.js';
import { Tally } from '../limits/background.js';
import { logger } from '../definition/errors.js';
import { Outbox, type OutboxEntry } from './outbox.js';

/** For each tenant. */
const MAX_UNSAVED = 1000;

/** Failed mails that the store could not take either. They wait in memory until it does. */
@Injectable()
export class UnsavedMails {
  /** Is told of each new one. */
  onAdd?: () => void;
  /** Each with its tenant. */
  readonly #mails = new Map<OutboxEntry, string | null>();
  readonly #ofTenant = new Tally();
  #saving?: Promise<void>;

  constructor(
    private readonly outbox: Outbox,
    private readonly auth: AuthService,
  ) {}

  get count(): number {
    return this.#mails.size;
  }

  add(entry: OutboxEntry): void {
    const tenant = this.auth.tenant();
    if (this.#ofTenant.of(tenant) >= MAX_UNSAVED)
      return logger.error(
        'A mail is lost: neither the store nor the transport takes any, and too many wait.',
      );
    this.#mails.set(entry, tenant);
    this.#ofTenant.add(tenant, 1);
    this.onAdd?.();
  }

  drop(which: (entry: OutboxEntry) => boolean): void {
    for (const entry of this.#mails.keys()) if (which(entry)) this.#remove(entry);
  }

  /** Throws at the first that the store still refuses. */
  save(): Promise<void> {
    return (this.#saving ??= this.#saveEach().finally(() => (this.#saving = undefined)));
  }

  async #saveEach(): Promise<void> {
    for (const [entry, tenant] of this.#mails) {
      if (entry.expiresAt > Date.now())
        await this.auth.runInTenant(tenant, () => this.outbox.putWaiting(entry));
      this.#remove(entry);
    }
  }

  #remove(entry: OutboxEntry): void {
    const tenant = this.#mails.get(entry);
    if (this.#mails.delete(entry)) this.#ofTenant.add(tenant ?? null, -1);
  }
}
