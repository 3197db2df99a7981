import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Entry, Records } from '../../../index.js';
import { FeatureHost, FeatureRecords } from '../../contract.js';
import type { Asker } from './asker.js';
import { DeviceCodes, type DeviceCode } from './device-codes.js';

/** The seconds that a device leaves between two polls. */
export const INTERVAL = 5;

export interface StoredRequest extends Asker {
  /** The device code's. */
  digest: string;
  askedAt: number;
  state: 'waiting' | 'approved' | 'refused' | 'used';
  polledAt?: number;
  /** The id of the record with the voucher. */
  approval?: string;
  /** The poll that is logging the device in. */
  lease?: { id: string; until: number };
}

export type DeviceRequest = Entry<StoredRequest>;

/** What devices have asked for, and what users have answered. */
@Injectable()
export class DeviceRequests {
  readonly lifetime: number;
  readonly #requests: Records<StoredRequest>;
  /** Apart from the request, which has no owner, so that `forgetUser` finds them. */
  readonly #approvals: Records<{ voucher: string }>;

  constructor(
    private readonly codes: DeviceCodes,
    host: FeatureHost,
    records: FeatureRecords,
  ) {
    const { lifetime = '10m' } = host.options('deviceLogin', ['lifetime']);
    this.lifetime = host.duration(lifetime, 'deviceLogin.lifetime');
    this.#requests = records.passing('device_request');
    this.#approvals = records.passing('device_approval');
  }

  async open(asker: Asker): Promise<DeviceCode> {
    // Another device may have the same user code.
    for (let tries = 0; tries < 5; tries++) {
      const askedAt = Date.now();
      const code = this.codes.make(Math.ceil(askedAt + this.lifetime));
      const value: StoredRequest = { ...asker, digest: code.digest, askedAt, state: 'waiting' };
      const id = this.codes.idsOf(code.userCode)[0]!;
      if (await this.#requests.create({ id, owner: null, value, expiresAt: code.expiresAt })) return code;
    }
    throw new Error('The store takes no new device code.');
  }

  async find(userCode: string, fits: (request: StoredRequest) => boolean): Promise<DeviceRequest | null> {
    for (const id of this.codes.idsOf(userCode)) {
      const request = await this.#requests.get(id);
      if (request && fits(request.value)) return request;
    }
    return null;
  }

  /** Makes the change if the stored request still `fits`, and says whether it has. Of two that race, one sees the other's. */
  async change(
    { id }: DeviceRequest,
    fits: (request: StoredRequest) => boolean,
    changes: Partial<StoredRequest>,
  ): Promise<boolean> {
    let isChanged = false;
    const stored = await this.#requests.update(id, ({ value }) => {
      isChanged = fits(value);
      return isChanged ? { value: { ...value, ...changes } } : undefined;
    });
    return stored !== null && isChanged;
  }

  /** `false` if somebody has answered first. */
  async approve(request: DeviceRequest, account: string, voucher: string): Promise<boolean> {
    const approval = randomUUID();
    await this.#approvals.put({
      id: approval,
      owner: account,
      value: { voucher },
      expiresAt: request.expiresAt,
    });
    if (await this.change(request, isWaiting, { state: 'approved', approval })) return true;
    await this.#approvals.delete(approval);
    return false;
  }

  async voucherOf({ value: { approval = '' } }: DeviceRequest): Promise<string | undefined> {
    return (await this.#approvals.get(approval))?.value.voucher;
  }
}

export function isWaiting({ state }: StoredRequest): boolean {
  return state === 'waiting';
}
