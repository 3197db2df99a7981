import { HttpException } from '@nestjs/common';
import type { NamesOf } from '../../core/definition/registry.js';
import { FormException } from '../../core/definition/errors.js';
import { en } from './texts.js';

/** Each code has a text of its own name. */
export function refusal(code: NamesOf<'errors', 'social'>): FormException {
  return new FormException({ form: `error.${code}` }, code);
}

/** The code of an error that is ours or `Social`'s. */
export function codeOf(error: unknown): string | undefined {
  const code = error instanceof HttpException && (error as { code?: unknown }).code;
  return typeof code === 'string' && `error.${code}` in en ? code : undefined;
}
