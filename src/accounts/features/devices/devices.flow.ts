import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { INTEGER, named } from '../../core/definition/shape.js';
import { view } from '../../core/definition/page.js';
import { partOf } from '../../core/pages/paging.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AccountsException } from '../../core/definition/errors.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { devicesPage } from './devices.page.js';

@Injectable()
export class DevicesFlow {
  constructor(
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly ways: WaysIn,
  ) {}

  async show(context: UserContext): Promise<Reply> {
    const { user, wantsJson, url } = context;
    const devices = await this.clients.current.guard.logins(user);
    const part = partOf(context, url('devices'), devices.length);
    const username = await this.users.usernameOf(user);
    const hasPassword = wantsJson || (await this.ways.hasPassword(user));
    return {
      json: devices.slice(part.start, part.end),
      view: view('devices', devicesPage, { devices, username, hasPassword, part }),
    };
  }

  async revokeDevice({ input, t, url }: UserContext): Promise<Reply> {
    const { guard } = this.clients.current;
    if (!(await guard.revokeLogin(input.id!)))
      throw new AccountsException('unknown_device', t('error.device'));
    if (!(await guard.user())) return { status: 204, redirect: url('login') };
    return { status: 204, redirect: url('devices'), notice: 'notice.deviceRevoked' };
  }

  async logoutOtherDevices({ user, input, url }: UserContext): Promise<Reply> {
    const { guard } = this.clients.current;
    if (await this.ways.hasPassword(user)) {
      await this.confirmation.check(input, 'password', (password) => guard.logoutOtherDevices(password));
    } else {
      await this.confirmation.demand(user);
      await guard.revokeOtherLogins();
    }
    return { status: 204, redirect: url('devices'), notice: 'notice.othersRevoked' };
  }
}

const DEVICE = named('Device', {
  id: 'string',
  ip: 'string | null',
  userAgent: 'string | null',
  createdAt: 'date',
  lastSeenAt: 'date',
  current: 'boolean',
  'impersonated?': 'boolean',
});

const end = {
  method: 'DELETE',
  path: 'devices',
  access: 'user',
  form: 'show',
  answers: { 204: null },
} as const;

export const deviceRoutes = routesOf(DevicesFlow, {
  show: {
    method: 'GET',
    path: 'devices',
    access: 'user',
    summary: 'List the devices',
    fields: { 'page?': INTEGER },
    answers: { 200: [DEVICE] },
  },
  revokeDevice: {
    ...end,
    param: 'id',
    summary: 'Log one device out',
    errors: ['unknown_device', 'impersonating'],
  },
  logoutOtherDevices: {
    ...end,
    throttled: 'password',
    summary: 'Log the other devices out',
    note: 'A user without a password must be confirmed.',
    fields: { 'password?': 'string' },
    errors: ['wrong_password', 'password_confirmation_required', 'impersonating'],
  },
});
