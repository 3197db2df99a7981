import { randomUUID } from 'node:crypto';
import { HttpException, Injectable } from '@nestjs/common';
import { FeatureLogins, type ActionContext, type Reply } from '../../contract.js';
import { MAX_CLIENT_ID, oneLine } from './asker.js';
import { DeviceCodes } from './device-codes.js';
import { DeviceRequests, INTERVAL, type DeviceRequest, type StoredRequest } from './device-requests.js';

/** RFC 6749 allows only ASCII here, and means them for the client's developer. */
const ERRORS = {
  invalid_request: 'Send the device_code that you were given.',
  invalid_grant: 'This device code is unknown, has been used, or was given to another client.',
  expired_token: 'This device code has expired. Ask for a new one.',
  authorization_pending: 'The user has not answered yet.',
  slow_down: 'Leave more time between two requests.',
  access_denied: 'This login was refused, or its approval has ended.',
};
/** A second less than we ask for, since one poll may be longer on its way than the next. */
const SHORTEST_PAUSE = (INTERVAL - 1) * 1000;
/** After a crash or an outage in the middle of one poll, another takes over this much later. */
const LEASE = 30_000;
const MAX_FAILED = 1000;

/** Answers a device's polls. An outage passes through as a 5xx, and the next poll goes on from where this one began. */
@Injectable()
class DeviceGrant {
  /** The leases of this instance's polls that gave no pair. What they wrote is void, even if the store was too down to be told. */
  readonly #failed: string[] = [];

  constructor(
    private readonly codes: DeviceCodes,
    private readonly requests: DeviceRequests,
    private readonly logins: FeatureLogins,
  ) {}

  async grant({ input }: ActionContext): Promise<Reply> {
    if (!input.device_code) return refusal('invalid_request');
    const code = this.codes.read(input.device_code);
    if (!code) return refusal('invalid_grant');
    if (code.expiresAt <= Date.now()) return refusal('expired_token');
    const request = await this.requests.find(code.userCode, ({ digest }) => digest === code.digest);
    const [asker, poller] = [request?.value.clientId, oneLine(input.client_id, MAX_CLIENT_ID)];
    if (asker && poller && asker !== poller) return refusal('invalid_grant');
    if (request && this.#hasFailed(request.value)) return this.#redeem(request);
    if (!request || request.value.state === 'used') return refusal('invalid_grant');
    if (request.value.state === 'refused') return refusal('access_denied');
    return request.value.state === 'approved' ? this.#redeem(request) : this.#keepWaiting(request);
  }

  async #keepWaiting(request: DeviceRequest): Promise<Reply> {
    const now = Date.now();
    const isDue = ({ polledAt = 0 }: StoredRequest) => now - polledAt >= SHORTEST_PAUSE;
    const isInTime = isDue(request.value) && (await this.requests.change(request, isDue, { polledAt: now }));
    return refusal(isInTime ? 'authorization_pending' : 'slow_down');
  }

  async #redeem(request: DeviceRequest): Promise<Reply> {
    const { requests } = this;
    const own = { id: randomUUID(), until: Date.now() + LEASE };
    const isFree = (one: StoredRequest) =>
      this.#hasFailed(one) || (one.state === 'approved' && (one.lease?.until ?? 0) <= Date.now());
    const isOwn = ({ lease }: StoredRequest) => lease?.id === own.id;
    const endAs = (state: 'used' | 'refused') => requests.change(request, isOwn, { state });
    try {
      if (!(await requests.change(request, isFree, { state: 'approved', lease: own })))
        return refusal('slow_down');
      const voucher = await requests.voucherOf(request);
      const reply =
        voucher && (await this.logins.logInVouched(voucher, () => endAs('used')).catch(unlessRefusal));
      if (reply) return reply;
      // If this poll was so slow that another has taken over, that one has the answer.
      return refusal((await endAs('refused')) ? 'access_denied' : 'slow_down');
    } catch (error) {
      if (this.#failed.push(own.id) > MAX_FAILED) this.#failed.shift();
      // No pair goes out, so this also undoes an end that was stored although it threw.
      await requests.change(request, isOwn, { state: 'approved', lease: undefined }).catch(() => undefined);
      throw error;
    }
  }

  #hasFailed({ lease }: StoredRequest): boolean {
    return lease !== undefined && this.#failed.includes(lease.id);
  }
}

/** A login gate's "no" is final. Its "not now" is not. */
function unlessRefusal(error: unknown): undefined {
  if (error instanceof HttpException && error.getStatus() < 500 && error.getStatus() !== 429)
    return undefined;
  throw error;
}

/** A reply and not an exception, so that no filter of the app changes the body that the RFC prescribes. */
function refusal(error: keyof typeof ERRORS): Reply {
  return { status: 400, json: { error, error_description: ERRORS[error] } };
}

export const deviceGrant = {
  flow: DeviceGrant,
  fields: { device_code: 'string' } as const,
  errors: Object.keys(ERRORS),
};
