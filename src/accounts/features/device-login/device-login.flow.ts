import { Injectable } from '@nestjs/common';
import { addressGroup } from '../../../index.js';
import {
  FeatureHost,
  FeatureLimits,
  FeatureLogins,
  FeatureUsers,
  FormException,
  view,
  type ActionContext,
  type Reply,
  type UserContext,
} from '../../contract.js';
import { askerOf } from './asker.js';
import { shownUserCode, typedUserCode } from './device-codes.js';
import { approvalPage, codePage } from './device-login.pages.js';
import { DeviceRequests, INTERVAL, isWaiting } from './device-requests.js';

@Injectable()
export class DeviceLoginFlow {
  constructor(
    private readonly requests: DeviceRequests,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly limits: FeatureLimits,
    private readonly host: FeatureHost,
  ) {}

  async requestDeviceCode(context: ActionContext): Promise<Reply> {
    // A device may send a form, and not say what it accepts.
    context.wantsJson = true;
    const page = this.host.absoluteUrl('deviceLogin');
    await this.limits.take('deviceCodes');
    const code = await this.requests.open(askerOf(context.request, context.input.client_id));
    const userCode = shownUserCode(code.userCode);
    return {
      json: {
        device_code: code.text,
        user_code: userCode,
        verification_uri: page,
        verification_uri_complete: `${page}?user_code=${userCode}`,
        expires_in: Math.ceil(this.requests.lifetime / 1000),
        interval: INTERVAL,
      },
    };
  }

  async showDevice(context: UserContext): Promise<Reply> {
    const { user, input, request, wantsJson } = context;
    // With a code in `input`, the page is being drawn again for a refusal, which must not cost a second guess.
    if (!wantsJson && ('user_code' in input || !request.query.user_code))
      return { view: view('deviceLogin', codePage, {}) };
    const { userCode, waiting } = await this.#find(context);
    const { clientId, userAgent, ip, askedAt } = waiting.value;
    const elsewhere = addressGroup(ip ?? undefined) !== addressGroup(request.ip);
    const device = { userCode, clientId, userAgent, ip, elsewhere, askedAt: new Date(askedAt) };
    if (wantsJson) return { json: device };
    return {
      view: view('deviceApproval', approvalPage, { device, email: await this.users.read(user, 'email') }),
    };
  }

  async approveDevice(context: UserContext): Promise<Reply> {
    const { user, url } = context;
    const { waiting } = await this.#find(context);
    const voucher = await this.logins.vouch(user);
    if (!(await this.requests.approve(waiting, this.users.accountId(user), voucher))) throw wrongCode();
    await this.users.emit('deviceApproved', user);
    return { status: 204, redirect: url('deviceLogin'), notice: 'notice.deviceApproved' };
  }

  async refuseDevice(context: UserContext): Promise<Reply> {
    const { user, url } = context;
    const { waiting } = await this.#find(context);
    if (!(await this.requests.change(waiting, isWaiting, { state: 'refused' }))) throw wrongCode();
    await this.users.emit('deviceRefused', user);
    return { status: 204, redirect: url('deviceLogin'), notice: 'notice.deviceRefused' };
  }

  /** The only way from a typed code to its request, so that every guess counts. Some clients send no body with a DELETE. */
  async #find({ user, input, request: { query } }: UserContext) {
    input.user_code ??= typeof query.user_code === 'string' ? query.user_code : '';
    if (!input.user_code.trim()) throw new FormException({ user_code: 'error.required' });
    const code = typedUserCode(input.user_code);
    const byAddress = () =>
      this.limits.guess('userCodesByAddress', () => this.requests.find(code, isWaiting));
    const waiting = await this.limits.guess('userCodes', byAddress, this.users.accountId(user));
    if (!waiting) throw wrongCode();
    return { userCode: shownUserCode(code), waiting };
  }
}

function wrongCode(): FormException {
  return new FormException({ user_code: 'error.userCode' }, 'invalid_code');
}
