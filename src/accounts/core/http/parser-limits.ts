import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { tailOf } from '../definition/route.js';
import { Settings } from '../settings/settings.js';
import { tooLarge } from './input-limits.js';
import { Urls } from '../urls/urls.js';

/** As Express's body parser names its own limits. */
const PARSER_LIMITS: unknown[] = ['entity.too.large', 'parameters.too.many', 'querystring.parse.rangeError'];

type Next = (error?: unknown) => void;

interface Express {
  use(
    paths: string[],
    onError: (error: object, request: { path: string }, response: object, next: Next) => void,
  ): void;
}

interface Fastify {
  addHook(name: 'onRequest', hook: (request: FastifyRequest, reply: object, next: Next) => void): void;
}

interface FastifyRequest {
  headers: Record<string, string | undefined>;
  routeOptions: { url?: string; bodyLimit: number };
}

/** The platform refuses a very large body before any route runs. At our paths, this gives that refusal our code. */
@Injectable()
export class ParserLimits implements OnModuleInit {
  constructor(
    private readonly settings: Settings,
    private readonly urls: Urls,
    private readonly host: HttpAdapterHost,
  ) {}

  onModuleInit(): void {
    const { routes, paths } = this.settings;
    const adapter = this.host.httpAdapter;
    const ours = routes
      .filter(({ method }) => method !== 'GET')
      .map((route) => this.urls.withPrefix(paths[route.path]) + tailOf(route));
    if (!adapter || ours.length === 0) return;
    const refusal = () => tooLarge(413, 'The body is larger or deeper than the server reads.');

    if (adapter.getType() === 'fastify')
      adapter.getInstance<Fastify>().addHook('onRequest', (request, _, next) => {
        const length = Number(request.headers['content-length']);
        const isOver = length > 0 && length > request.routeOptions.bodyLimit;
        next(isOver && ours.includes(request.routeOptions.url ?? '') ? refusal() : undefined);
      });
    else if (adapter.getType() === 'express')
      // Longest first, since Express takes the first that the request's path begins with. `path` is then the rest.
      adapter.getInstance<Express>().use(
        ours.sort((a, b) => b.length - a.length),
        (error, { path }, _, next) => {
          const isOver = PARSER_LIMITS.includes((error as { type?: unknown }).type);
          next(isOver && path === '/' ? refusal() : error);
        },
      );
  }
}
