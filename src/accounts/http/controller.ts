import {
  Controller,
  Get,
  Req,
  RequestMapping,
  RequestMethod,
  Res,
  VERSION_NEUTRAL,
  type Type,
} from '@nestjs/common';
import { Public } from '../../index.js';
import type { Shape } from '../config/shape.js';
import { Dispatcher } from './dispatcher.js';
import type { Route } from './route.js';

/** Made anew for each app, since its paths are options. Handlers take the raw request, so no global pipe strips a field. */
export function controllerFor({ paths, has }: Shape, routes: Route[]): Type {
  // Public to the global guard only: the dispatcher checks each route's own access.
  @Public()
  @Controller({ version: VERSION_NEUTRAL })
  class AccountsController {
    constructor(readonly dispatcher: Dispatcher) {}
  }

  const pathOf = ({ path, param }: Route) => paths[path] + (param ? `/:${param}` : '');
  const endpoints = new Map<string, Route[]>();
  for (const route of routes) {
    // A form can only POST, so it names PUT and DELETE in a `_method` field.
    for (const method of new Set([route.method, route.method === 'GET' ? 'GET' : 'POST'])) {
      const key = `${method} ${pathOf(route)}`;
      endpoints.set(key, [...(endpoints.get(key) ?? []), route]);
    }
  }

  for (const [key, candidates] of endpoints) {
    const [method, path] = key.split(' ') as [Route['method'], string];
    function handler(this: AccountsController, request: object, response: object) {
      return this.dispatcher.dispatch(candidates, request, response);
    }
    addHandler(AccountsController, key, handler, RequestMapping({ path, method: RequestMethod[method] }));
  }
  if (has.pages) {
    addHandler(
      AccountsController,
      'stylesheet',
      function (this: AccountsController, _: object, response: object) {
        this.dispatcher.responder.stylesheet(response);
      },
      Get(paths.stylesheet),
    );
  }
  return AccountsController;
}

function addHandler(
  controller: Type,
  label: string,
  handler: (request: object, response: object) => unknown,
  mapping: MethodDecorator,
): void {
  const prototype = controller.prototype as object;
  // Tools such as Swagger name an operation after its method.
  const name = label.toLowerCase().replace(/\W+/g, '_');
  const descriptor = { value: Object.defineProperty(handler, 'name', { value: name }), writable: true };
  Object.defineProperty(prototype, name, descriptor);
  Req()(prototype, name, 0);
  Res()(prototype, name, 1);
  mapping(prototype, name, descriptor);
}
