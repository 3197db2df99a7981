import { anyOf, type Schema } from '../definition/shape.js';
import type { OwedSteps } from '../logins/owed-steps.js';
import type { Settings } from '../settings/settings.js';
import { paramsOf, type Route } from '../definition/route.js';
import { describeRoute, type ClientKind, type RouteDescription } from './describe.js';
import { needsUser } from './implied-errors.js';
import { Models } from './openapi-models.js';

/** The guard that serves each kind of client that the app has. A security scheme has its guard's name. */
export type ClientGuards = Partial<Record<ClientKind, string>>;

const TEXT: Schema = { type: 'string' };
const ANY_OBJECT: Schema = { type: 'object', additionalProperties: true };

/**
 * Writes the metadata that @nestjs/swagger's decorators would, so that an app without that package needs none.
 * The handlers of assets, and of a form's `_method`, have no route.
 */
export function writeOpenApi(
  handlers: Map<object, Route | undefined>,
  settings: Settings,
  guards: ClientGuards,
  steps: OwedSteps,
): void {
  const kinds = Object.keys(guards) as ClientKind[];
  const models = new Models();
  for (const [handler, route] of handlers) {
    const write = (key: string, value: unknown) => Reflect.defineMetadata(`swagger/${key}`, value, handler);
    // Also for a page, so that start-up refuses every faulty description.
    const described = route && describeRoute(route, settings, kinds, steps.before(route));
    if (!described || route.pageOnly || (route.only && !guards[route.only])) {
      write('apiExcludeEndpoint', { disable: true });
      continue;
    }
    const { summary, note } = route;
    const locks = described.clients.map((client) => ({ [guards[client]!]: [] }));
    write('apiOperation', { ...(summary && { summary }), ...(note && { description: note }) });
    if (needsUser(route)) write('apiSecurity', locks);
    // Open to anyone, but it acts on a login that comes along.
    else if (described.errors[401]?.includes('unauthenticated')) write('apiSecurity', [...locks, {}]);
    write('apiParameters', parametersOf(described));
    write('apiResponse', responsesOf(described, models));
    write('apiExtraModels', models.takeUsed());
  }
}

function parametersOf({ route, clients, fields, answers, readsState }: RouteDescription): object[] {
  const parameters: object[] = [];
  const add = (place: string, name: string, schema: object, required = false, description?: string) =>
    parameters.push({ in: place, name, required, schema, ...(description && { description }) });

  for (const name of paramsOf(route)) add('path', name, TEXT, true);
  if (clients.includes('pairs') && !route.only && !needsUser(route)) {
    const schema = { ...TEXT, enum: ['token'], default: 'token' };
    add('header', 'X-Auth-Client', schema, false, 'Sent by a client that wants a pair in place of cookies.');
  }
  if (readsState)
    add('header', 'X-Auth-State', TEXT, false, 'Without cookies: the last such header that an answer had.');
  if (route.method === 'GET') {
    for (const [name, schema] of Object.entries(fields?.properties ?? {}))
      add('query', name, schema, fields!.required?.includes(name));
  } else if (fields || !answers) {
    // Without a `type`, Swagger would look for a class.
    parameters.push({
      in: 'body',
      type: String,
      required: Boolean(fields?.required),
      schema: fields ?? ANY_OBJECT,
    });
  }
  return parameters;
}

function responsesOf({ answers, errors }: RouteDescription, models: Models): object {
  const json = (schema: object) => ({ content: { 'application/json': { schema } } });
  const responses: Record<string, object> = answers
    ? {}
    : { '2XX': { description: 'Done.', ...json({}) }, '4XX': { description: 'Refused.', ...json({}) } };
  for (const [status, schema] of Object.entries(answers ?? {})) {
    responses[status] = status.startsWith('3')
      ? { description: 'A redirect.', headers: { Location: { schema: TEXT } } }
      : {
          description: status.startsWith('2') ? 'Done.' : 'Refused.',
          ...(schema && json(models.refer(schema))),
        };
  }
  for (const [status, codes] of Object.entries(errors)) {
    const own = answers?.[Number(status)];
    const schema = own ? anyOf([refusalOf(codes), own]) : refusalOf(codes);
    responses[status] = {
      description: `Refused: ${codes.map((code) => `\`${code}\``).join(', ')}.`,
      ...json(models.refer(schema)),
    };
  }
  return responses;
}

/** The body of a refusal. `errors` holds a form's messages, by field. */
export function refusalOf(codes: string[]): Schema {
  const errors = { type: 'object', additionalProperties: { type: 'array', items: TEXT } } as const;
  return {
    type: 'object',
    properties: { statusCode: { type: 'integer' }, code: { ...TEXT, enum: codes }, message: TEXT, errors },
    required: ['statusCode', 'code', 'message'],
  };
}
