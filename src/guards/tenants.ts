import { HttpException } from '@nestjs/common';
import { misconfigured, unavailable } from '../support/errors.js';
import { NO_TENANT, tagOf, type Tenant } from '../support/tenant.js';
import type { AuthRequest } from './auth-request.js';

/** We hand it back as text, so `7` and `'7'` are one tenant. */
export type TenantId = string | number | bigint;

/** A request before its session and its body have been read. */
export interface TenantRequest extends Omit<AuthRequest, 'body'> {
  /** With its port, and as a trusted proxy reports it on Express. */
  readonly host: string | undefined;
  /** `host` in lower case, without its port. */
  readonly hostname: string | undefined;
}

/** A list is what a repeated header or parameter gives. It names no tenant. */
type Answer = TenantId | readonly string[] | null | undefined;

export type TenantResolver = (request: TenantRequest) => Answer | Promise<Answer>;

const MAX_ID_LENGTH = 255;

/** The `tenant` and `originalTenant` options. It keeps nothing about any tenant, so made-up ids cost no memory. */
export class Tenants {
  readonly original: Tenant | undefined;
  readonly isWaived: boolean;

  constructor(
    private readonly resolver: TenantResolver,
    original?: TenantId | false,
  ) {
    if (typeof resolver !== 'function')
      throw misconfigured('tenant', `must be a function, such as (request) => request.header('x-tenant').`);
    this.isWaived = original === false;
    if (original === undefined || original === false) return;
    const id = textOf(original);
    if (id === null) throw misconfigured('originalTenant', "must be a tenant's id: text or a whole number.");
    this.original = { id, tag: '' };
  }

  /** For an id that the app's own code gives. */
  named(given: TenantId): Tenant {
    const tenant = this.#tenantOf(given);
    if (tenant.id !== null) return tenant;
    throw new TypeError(`A tenant's id is a whole number, or text of 1 to ${MAX_ID_LENGTH} characters.`);
  }

  /** It never throws or rejects: see `failure`. Only an async resolver makes it wait. */
  of(request: TenantRequest): Tenant | Promise<Tenant> {
    try {
      const answer = this.resolver(request);
      if (typeof (answer as Partial<Promise<Answer>> | null)?.then !== 'function')
        return this.#tenantOf(answer);
      return Promise.resolve(answer).then((id) => this.#tenantOf(id), failed);
    } catch (error) {
      return failed(error);
    }
  }

  /** A new object each time: providers keep what they have worked out for one request under it. */
  #tenantOf(given: unknown): Tenant {
    const id = textOf(given);
    return id === null ? NO_TENANT : { id, tag: id === this.original?.id ? '' : tagOf(id) };
  }
}

function failed(error: unknown): Tenant {
  const failure = error instanceof HttpException ? error : unavailable('The "tenant" function', error);
  return { ...NO_TENANT, failure };
}

function textOf(id: unknown): string | null {
  if (typeof id === 'bigint' || Number.isSafeInteger(id)) return String(id);
  // Half a surrogate pair would get the digest of the replacement character.
  return typeof id === 'string' && id.length <= MAX_ID_LENGTH && /^[^\p{Cc}\p{Cs}]+$/u.test(id) ? id : null;
}
