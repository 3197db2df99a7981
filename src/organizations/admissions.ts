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
import { Directory, isId, isSameId } from './directory.js';
import { namedBy } from './named-organization.js';
import { OPTIONS, type OrganizationsOptions } from './options.js';
import { notFound, roleTooLow } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';

const logger = new Logger('Gatehouse');
const reflector = new Reflector();

/** A field's place in one GraphQL operation. */
interface Field {
  prev?: Field;
}

function fieldOf(context: ExecutionContext): Field | undefined {
  return context.getType<string>() === 'graphql'
    ? context.getArgByIndex<{ path?: Field } | undefined>(3)?.path
    : undefined;
}

/** The decisions behind `MemberGuard`. */
@Injectable()
export class Admissions {
  /** The id of the login's current organisation. It proves nothing: the membership is read each time. */
  readonly current: LoginValue<Id>;
  /** The name of the organisations' table, which a route's path may repeat. */
  readonly table: string | undefined;
  readonly #byField = new WeakMap<Field, Id>();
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
    const field = fieldOf(context);
    if (field) this.#byField.set(field, membership.organizationId);
    return true;
  }

  async #find(context: ExecutionContext, userId: Id): Promise<Membership | null> {
    const request = this.auth.currentRequest()!;
    const [handler, type] = [context.getHandler(), context.getClass()];
    const [declared] =
      reflector.getAllAndOverride<[string | null] | undefined>(PARAMETER, [handler, type]) ?? [];
    const route = `${type.name}.${handler.name}`;
    const { id: named, doubt } = namedBy(context, request, declared, this.table);
    if (doubt) return this.#refuse(handler, doubtAbout(route, doubt));
    // A nested field gives data of its parent, whose organisation no header and no argument may replace.
    const parent = fieldOf(context)?.prev;
    const above = this.#above(parent);
    if (above !== undefined && named !== undefined && !(isId(named) && isSameId(named, above))) return null;
    if (parent && (above ?? named) === undefined && declared !== null)
      return this.#refuse(
        handler,
        `MemberGuard answers 404 on ${route}, since no field above it has named an organisation. To go by ` +
          'X-Organization or the current one, add @OrganizationParam(null).',
      );
    const id = above ?? named ?? request.header('x-organization');
    if (id !== undefined) return this.directory.membership(id, userId);
    return (
      (await this.directory.membership(await this.current.get(), userId)) ?? this.#choose(request, userId)
    );
  }

  #above(field: Field | undefined): Id | undefined {
    return field && (this.#byField.get(field) ?? this.#above(field.prev));
  }

  /** For a refusal that the route itself causes. The log says so once. */
  #refuse(handler: object, warning: string): null {
    if (!this.#warned.has(handler)) logger.warn(warning);
    this.#warned.add(handler);
    return null;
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
