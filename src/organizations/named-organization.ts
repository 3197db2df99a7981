// Which organisation a call names. If the handler reads another id than the one that we have checked, anybody gets in.
import type { ExecutionContext } from '@nestjs/common';
import type { AuthRequest } from '../index.js';
import { isId, isSameId } from './directory.js';
import type { Id } from './store.js';

const OURS = 'organizationId';
const ORGANIZATION = 'org|orgs|organi[sz]ations?';
const GROUP = `${ORGANIZATION}|teams?|compan(y|ies)|workspaces?`;
const like = (words: string, ends: string) => new RegExp(`^(${words})[_-]?(${ends})$`, 'i');
/** Narrower than for a path: in a body, "organization" may be an employer's name, and "teamId" a team within ours. */
const FIELD_LIKE_OURS = like(ORGANIZATION, 'ids?|uuid|slug');
const QUERY_LIKE_OURS = like(ORGANIZATION, '');
/** Such as `organization(id: 7)` or `deleteTeam(id: 7)`. */
const OPERATION_ON_ONE = new RegExp(`(${GROUP})$`, 'i');

interface Routed {
  params?: object;
  /** Nest's parameters in a controller's `host`. */
  hosts?: object;
  /** Express's and Fastify's own pattern of the route. */
  route?: { path?: string | string[] };
  routeOptions?: { url?: string };
}

/** What a call says of its organisation. Without an `id`, it names none. `doubt` is a parameter that seems to. */
export type Named = { id?: unknown; doubt?: string };

/** The parameters in this route's path, and the first of them that is most likely an organisation's. */
export function parametersIn(path: string, table = 'organizations'): { names: string[]; doubt?: string } {
  const own = table
    .split('.')
    .at(-1)!
    .replace(/\W/g, '')
    .replace(/(ies|s)$/i, '');
  const looksLike = like(`${GROUP}|${own}(y|ies|s)?`, 'id|uuid|slug|name|key|');
  const found = [...path.matchAll(/([\w-]*)[/{]*[:*](\w+)/g)];
  const doubt = found.find(([, before, name]) => looksLike.test(before!) || looksLike.test(name!))?.[2];
  return { names: found.map(([, , name]) => name!), doubt };
}

/** `declared` is what `@OrganizationParam()` says, if the route has it. */
export function namedBy(
  context: ExecutionContext,
  request: AuthRequest,
  declared: string | null | undefined,
  table?: string,
): Named {
  const name = declared ?? OURS;
  const type = context.getType<string>();
  const routed = type === 'http' ? context.switchToHttp().getRequest<Routed>() : {};
  const inPath = ({ ...routed.hosts, ...routed.params } as Record<string, unknown>)[name];
  if (inPath !== undefined) return { id: inPath };

  const fields = fieldsIn(type === 'http' ? [request.query, request.body] : [context.getArgByIndex(1)]);
  const ids = fields.filter(([key]) => key === name).map(([, value]) => value);
  const isOne = ids.every((id) => isId(id) && isSameId(id, ids[0] as Id));
  const named = ids.length > 0 || declared ? { id: (isOne && ids[0]) ?? false } : {};
  if (declared !== undefined) return named;

  const inHost = Object.keys(routed.hosts ?? {}).map((key) => `:${key}`);
  const path = [routed.route?.path ?? routed.routeOptions?.url ?? [], inHost].flat().join(' ');
  const isAboutOne = ids.length === 0 && OPERATION_ON_ONE.test(operationOf(context));
  const isDoubtful = (key: string) =>
    (key !== OURS && FIELD_LIKE_OURS.test(key)) || (key === 'id' && isAboutOne);
  const doubt =
    parametersIn(path, table).doubt ??
    fields.map(([key]) => key).find(isDoubtful) ??
    Object.keys(type === 'http' ? request.query : {}).find((key) => QUERY_LIKE_OURS.test(key));
  return doubt ? { doubt } : named;
}

/** The name of a GraphQL field, or of a socket's message. */
function operationOf(context: ExecutionContext): string {
  if (context.getType() === 'ws') return String(context.switchToWs().getPattern());
  return context.getType() === 'http'
    ? ''
    : (context.getArgByIndex<{ fieldName?: string }>(3)?.fieldName ?? '');
}

/** Those that hold something, at any depth: arguments often come in one `input`, or in a list. */
function fieldsIn(values: unknown[]): [string, unknown][] {
  const fields: [string, unknown][] = [];
  // A set also visits what is added to it meanwhile, and each object once.
  const all = new Set(values);
  for (const value of all) {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    for (const [key, inner] of Object.entries(value)) {
      if (inner !== undefined && inner !== null) fields.push([key, inner]);
      if (typeof inner === 'object') all.add(inner);
    }
  }
  return fields;
}
