import { setTimeout as sleep } from 'node:timers/promises';
import { busy, type HashQueue } from '../../hashing/hash-queue.js';
import { AuthException } from '../../support/errors.js';
import { tenantName } from '../../support/tenant.js';
import { addressGroup } from '../../throttle/address.js';
import type { GuardRequest } from '../auth-request.js';
import type { RequestContext } from '../request-context.js';
import { claimsKnownDevice } from './known-device.js';

/** In milliseconds. A refusal waits longer the more are held, so that a larger flood brings few more retries a second. */
const HOLD = { least: 500, forEachHeld: 4, most: 2500 };
/** Each keeps a connection open. Any more are refused at once. */
export const MAX_HELD = 2048;
const RETRY_AFTER = '2';
const MAX_PREFERRED = 32;

/** Keeps a flood of logins from the rest of the app, and from browsers that have logged in before. */
export class FloodControl {
  /** By address, the attempts that are being looked up and counted. Each address will want a place in the queue. */
  readonly #approaching = new Map<string, number>();
  /** By account, the request that may pass the queue. One for each, or a user's many browsers could be the flood. */
  readonly #preferred = new Map<string, GuardRequest>();
  #held = 0;

  constructor(
    private readonly queue: HashQueue | undefined,
    private readonly context: RequestContext,
  ) {
    if (queue) queue.isPreferred = () => this.#isPreferred();
  }

  /** Whether an attempt that starts now would find no place in the hashing queue. */
  get isFull(): boolean {
    return this.queue !== undefined && this.queue.freePlaces <= this.#approaching.size;
  }

  /** Call it before any work on a store. Only a look-up can tell whether a browser's claim to be known is true. */
  async refuseStranger(request = this.context.find()): Promise<void> {
    if (this.isFull && !(request && claimsKnownDevice(request))) await this.hold(request, busy());
  }

  /** Rethrows `error`. A refusal for being busy waits first, because clients that retry at once would fill the event loop. */
  async hold(request: GuardRequest | undefined, error: unknown): Promise<never> {
    if (!request || !(error instanceof AuthException) || error.code !== 'auth_busy') throw error;
    request.setHeader('Retry-After', RETRY_AFTER);
    if (this.#held >= MAX_HELD) throw error;
    const average = Math.min(HOLD.least + HOLD.forEachHeld * this.#held++, HOLD.most);
    // It varies, so that those who were refused together do not return together.
    await sleep(average * (0.5 + Math.random()));
    this.#held--;
    throw error;
  }

  /** Counts an attempt as on its way to the queue, until the function that it gives is first called. */
  approach(request: GuardRequest | undefined): () => void {
    const address = addressGroup(request?.ip);
    this.#approaching.set(address, (this.#approaching.get(address) ?? 0) + 1);
    let hasArrived = false;
    return () => {
      if (hasArrived) return;
      hasArrived = true;
      const left = this.#approaching.get(address)! - 1;
      if (left > 0) this.#approaching.set(address, left);
      else this.#approaching.delete(address);
    };
  }

  /** Lets this request's hashes pass the queue, until the function that it gives is called. `undefined` if it may not. */
  prefer(request: GuardRequest, account: string): (() => void) | undefined {
    const key = tenantName(account);
    if (this.#preferred.has(key) || this.#preferred.size >= MAX_PREFERRED) return undefined;
    this.#preferred.set(key, request);
    return () => void this.#preferred.delete(key);
  }

  #isPreferred(): boolean {
    const request = this.context.find();
    return [...this.#preferred.values()].some((one) => one === request);
  }
}
