import { Inject, Injectable, Logger, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import {
  AccountsException,
  FeatureHost,
  FeatureLogins,
  FeatureRecords,
  FeatureUsers,
  type LoginValue,
} from '../accounts/contract.js';
import { AuthService, type CurrentRequest } from '../index.js';
import { admitted, MINIMUM_ROLE, PARAMETER } from './decorators.js';
import { Directory } from './directory.js';
import { namedBy } from './named-organization.js';
import { OPTIONS, type OrganizationsOptions } from './options.js';
import { notFound, roleTooLow } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';

const logger = new Logger('Gatehouse');
const reflector = new Reflector();

/** The decisions behind `MemberGuard`. */
@Injectable()
export class Admissions {
  /** The id of the login's current organisation. It proves nothing: the membership is read each time. */
  readonly current: LoginValue<Id>;
  /** The name of the organisations' table, which a route's path may repeat. */
  readonly table: string | undefined;
  readonly #warned = new WeakSet<object>();

  constructor(
    @Inject(OPTIONS) { tables }: OrganizationsOptions,
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly host: FeatureHost,
    private readonly auth: AuthService,
    records: FeatureRecords,
  ) {
    this.current = records.perLogin('organization');
    this.table =
      typeof tables?.organizations === 'string' ? tables.organizations : tables?.organizations?.name;
  }

  /** A testing module's `useMocker` injects a stand-in, whose answers must admit nobody. */
  static isReal(admissions: Admissions | undefined): admissions is Admissions {
    return admissions instanceof Admissions && #warned in admissions;
  }

  async admit(context: ExecutionContext): Promise<true> {
    const targets = [context.getHandler(), context.getClass()];
    const minimum = reflector.getAllAndOverride<[string] | undefined>(MINIMUM_ROLE, targets);
    let id: Id | undefined;
    const membership = await this.logins.admit(context, (user) =>
      this.host.translating(async () => {
        const userId = this.users.id(user);
        // A subscription stays with the organisation that it began in.
        const found = await (id === undefined
          ? this.#find(context, userId)
          : this.directory.membership(id, userId));
        if (!found) throw notFound();
        if (minimum && !this.roles.isAtLeast(found.role, minimum[0])) throw roleTooLow();
        id = found.organizationId;
        return found;
      }),
    );
    admitted.set(this.auth.currentRequest()!, membership);
    return true;
  }

  async #find(context: ExecutionContext, userId: Id): Promise<Membership | null> {
    const request = this.auth.currentRequest()!;
    const [handler, type] = [context.getHandler(), context.getClass()];
    const [declared] =
      reflector.getAllAndOverride<[string | null] | undefined>(PARAMETER, [handler, type]) ?? [];
    const { id = request.header('x-organization'), doubt } = namedBy(context, request, declared, this.table);
    if (doubt) {
      if (!this.#warned.has(handler)) logger.warn(doubtAbout(`${type.name}.${handler.name}`, doubt));
      this.#warned.add(handler);
      return null;
    }
    if (id !== undefined) return this.directory.membership(id, userId);
    return (
      (await this.directory.membership(await this.current.get(), userId)) ?? this.#choose(request, userId)
    );
  }

  /** A browser that opens a page gets the user's only organisation, or is sent to choose one. */
  async #choose({ isNavigation, method }: CurrentRequest, userId: Id): Promise<Membership> {
    const store = await this.directory.store();
    const [only, other] =
      isNavigation && method === 'GET' ? await store.membershipsOf(userId, { limit: 2 }) : [];
    if (only && !other) {
      // A store that is read-only must refuse nobody. The next page then chooses again.
      await this.current.set(only.organizationId).catch(() => undefined);
      return { organizationId: only.organizationId, userId: only.userId, role: only.role };
    }
    const status = await this.logins.detour('organizations');
    throw new AccountsException('organization_required', 'error.organization_required', { status });
  }
}

export function doubtAbout(route: string, parameter: string): string {
  return (
    `MemberGuard answers 404 on ${route}, whose parameter "${parameter}" seems to name the organisation. If it holds ` +
    `its id, add @OrganizationParam('${parameter}'). If it names something else, add @OrganizationParam(null).`
  );
}
