import type { Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';

export function hasMethod<T>(value: unknown, method: keyof T & string): value is Type<T> {
  return typeof value === 'function' && typeof (value.prototype as T | undefined)?.[method] === 'function';
}

/** The app's own instance if some module provides the class, else a new one built from our `imports`. */
export async function instanceOf<T>(modules: ModuleRef, type: Type<T>): Promise<T> {
  try {
    return modules.get(type, { strict: false });
  } catch {
    return modules.create(type);
  }
}
