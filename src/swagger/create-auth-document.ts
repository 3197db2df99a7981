import type { INestApplication } from '@nestjs/common';
import { SwaggerModule, type OpenAPIObject, type SwaggerDocumentOptions } from '@nestjs/swagger';
import { isJwtGuard, isSessionGuard } from '../guards/guard-kinds.js';
import { HttpEdge } from '../http/http-edge.js';
import { RouteAccess } from '../http/route-guards/route-access.js';
import { RouteMarks } from './route-marks.js';
import { Schemes } from './schemes.js';
import { secure, type Operation } from './secure.js';

/** `SwaggerModule.createDocument`, with the security schemes, locks and refusals that the route guards amount to. */
export function createAuthDocument(
  app: INestApplication,
  config: Omit<OpenAPIObject, 'paths'>,
  options?: SwaggerDocumentOptions,
): OpenAPIObject {
  const marks = new RouteMarks(app);
  const document = marks.during(() => SwaggerModule.createDocument(app, config, options));
  const access = app.get(RouteAccess, { strict: false });
  const schemes = new Schemes(document, app.get(HttpEdge, { strict: false }).sessionCookie);
  const loginGuards = access.guards.all().filter((guard) => isSessionGuard(guard) || isJwtGuard(guard));
  const { paths, webhooks } = document as { paths: object; webhooks?: object };
  for (const operation of [paths, webhooks ?? {}].flatMap(Object.values).flatMap(operationsOf)) {
    const rules = marks.take(operation);
    // Accounts names its guards in the locks of its own routes.
    for (const guard of loginGuards)
      if (operation.security?.some((one) => guard.name in one)) schemes.namesOf(guard);
    if (rules.length > 0) secure(operation, rules, access, schemes);
  }
  return document;
}

function operationsOf(path: { additionalOperations?: object }): Operation[] {
  const members = [path, path.additionalOperations ?? {}].flatMap(Object.values) as Partial<Operation>[];
  return members.filter((member): member is Operation => Array.isArray(member?.security));
}
