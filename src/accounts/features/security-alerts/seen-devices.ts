import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { addressGroup, UserRecords, type CurrentRequest, type LastingRecords } from '../../../index.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { sha256 } from '../../core/records/secrets.js';

const COOKIE = 'device';
const YEAR = 365 * 24 * 60 * 60_000;
const MAX_DEVICES = 30;

/** The devices on which each user has logged in. Knowing one lets nobody in; it only spares its user a mail. */
@Injectable()
export class SeenDevices {
  /** Digests, the most recently used first. */
  readonly #records: LastingRecords<{ devices: string[] }>;

  constructor(users: AccountUsers, records: UserRecords) {
    this.#records = records.lasting('seen_devices', { provider: () => users.guard.providerName });
  }

  /** A browser is known by a cookie, which this renews. */
  nameBrowser(request: CurrentRequest): string {
    const sent = request.ownCookies(COOKIE).find((value) => /^1\.[\w-]{22}$/.test(value));
    const name = sent ?? `1.${randomBytes(16).toString('base64url')}`;
    request.setOwnCookie(COOKIE, name, Date.now() + YEAR);
    return name;
  }

  /** A token client keeps no cookie. It is known by its network and its User-Agent, whatever the version. */
  nameApp(request: CurrentRequest): string {
    return `app ${addressGroup(request.ip)} ${request.header('user-agent')?.replace(/[\d._]+/g, '')}`;
  }

  /** Notes the device, and says whether it is a new one. A user's first is not: there is nothing to compare it with. */
  async add(user: object, name: string): Promise<boolean> {
    const id = await this.#records.idOf(user);
    const device = sha256(`${id}:${name}`);
    // Longer than any cookie, so that an account that has lain unused does not count as one without a device.
    const expiresAt = Date.now() + 100 * YEAR;
    let isNew = false;
    const update = () =>
      this.#records.update(id, ({ value: { devices } }) => {
        isNew = !devices.includes(device);
        if (devices[0] === device) return undefined;
        return { value: { devices: [...new Set([device, ...devices])].slice(0, MAX_DEVICES) }, expiresAt };
      });
    if (
      !(await update()) &&
      !(await this.#records.create({ id, owner: null, value: { devices: [device] }, expiresAt }))
    )
      await update();
    return isNew;
  }
}
