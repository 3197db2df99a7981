import { createParamDecorator } from '@nestjs/common';
import type { Request } from 'express';

/** Picks the visitor's of two texts. An app with more languages would use a library. */
export type Translate = ((en: string, ja: string) => string) & { lang: 'en' | 'ja' };

/** By `Accept-Language`, as the account pages do. */
export function translatorOf(request: Request): Translate {
  const lang = request.acceptsLanguages('en', 'ja') === 'ja' ? 'ja' : 'en';
  return Object.assign((en: string, ja: string) => (lang === 'ja' ? ja : en), { lang } as const);
}

export const Translator = createParamDecorator((_, context) =>
  translatorOf(context.switchToHttp().getRequest<Request>()),
);
