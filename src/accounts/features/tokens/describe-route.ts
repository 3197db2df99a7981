import type { Route } from '../../core/definition/route.js';
import type { RouteSettings } from '../../core/definition/feature.js';
import { STATE_HEADER } from './header-cookies.js';
import { routeDocs } from './route-docs.js';

const TEXT = { type: 'string' };
const REFUSAL = schemaOf({ statusCode: 0, code: '', message: '' });

/** Writes the metadata that @nestjs/swagger's decorators would, so that an app without that package needs none. */
export function describeRoute(handler: object, route: Route | undefined, settings: RouteSettings): void {
  const write = (key: string, value: unknown) => Reflect.defineMetadata(`swagger/${key}`, value, handler);
  // POST /token and DELETE /token stand in for the login and logout of a browser.
  if (!route || route.pageOnly || route.path === 'login' || route.path === 'logout')
    return write('apiExcludeEndpoint', { disable: true });

  const { method, path, param, suffix = '', access } = route;
  const doc = routeDocs(settings)[`${method} ${path}${param ? `/:${param}` : ''}${suffix}`];
  // The others take a browser to an identity provider and back.
  if ((path as string) === 'social' && !doc) return write('apiExcludeEndpoint', { disable: true });
  const isTokenRoute = path === 'token' || path === 'refreshToken';
  const needsUser = access === 'user' || access === 'confirmed';
  const lock = { [(settings.options.tokens as { guard: string }).guard]: [] };
  if (doc) write('apiOperation', { summary: doc.summary });
  if (needsUser) write('apiSecurity', [lock]);
  else if (isTokenRoute && method === 'DELETE') write('apiSecurity', [lock, {}]);
  write('apiParameters', [
    ...(param ? [{ in: 'path', name: param, required: true, schema: TEXT }] : []),
    ...(needsUser || isTokenRoute
      ? []
      : [header('X-Auth-Client', { ...TEXT, enum: ['token'], default: 'token' })]),
    ...(doc?.readsState ? [header(STATE_HEADER, TEXT)] : []),
    ...(doc?.body ? [bodyOf(doc.body)] : []),
  ]);

  const refusals = {
    ...(needsUser && { 401: 'Not logged in: `unauthenticated`.' }),
    ...(access === 'confirmed' && { 423: 'Confirm the identity first: `password_confirmation_required`.' }),
    ...(doc?.body &&
      !doc.body[0]!.startsWith('refresh_token') && {
        422: 'A field was refused. `errors` has the messages, by field.',
      }),
    ...doc?.refusals,
  };
  write('apiResponse', {
    [doc ? (doc.status ?? 200) : '2XX']: {
      description: 'Done.',
      ...(doc?.answer && json(schemaOf(doc.answer), doc.answer)),
    },
    ...Object.fromEntries(
      Object.entries(refusals).map(([status, description]) => [status, { description, ...json(REFUSAL) }]),
    ),
  });
}

function header(name: string, schema: object): object {
  return { in: 'header', name, required: false, schema };
}

function bodyOf(fields: string[]): object {
  const nameOf = (field: string) => field.replace(/(\[]|{})?\??$/, '');
  const typeOf = (field: string) => schemaOf(field.includes('[]') ? [''] : field.includes('{}') ? {} : '');
  const required = [...new Set(fields.filter((field) => !field.endsWith('?')).map(nameOf))];
  const properties = Object.fromEntries(fields.map((field) => [nameOf(field), typeOf(field)]));
  const schema = { type: 'object', properties, ...(required.length > 0 && { required }) };
  return { in: 'body', type: String, required: required.length > 0, schema };
}

function json(schema: object, example?: object): object {
  return { content: { 'application/json': { schema, ...(example && { example }) } } };
}

function schemaOf(example: unknown): object {
  if (example instanceof Date) return { ...TEXT, format: 'date-time' };
  if (Array.isArray(example)) return { type: 'array', items: schemaOf(example[0]) };
  if (typeof example !== 'object') return { type: typeof example === 'number' ? 'integer' : typeof example };
  const properties = Object.entries(example!).map(([name, value]) => [name, schemaOf(value)] as const);
  return { type: 'object', properties: Object.fromEntries(properties) };
}
