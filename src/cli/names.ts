export const camel = (name: string) => name.replace(/_+(.)/g, (_, letter: string) => letter.toUpperCase());

export const pascal = (name: string) => camel(`_${name}`);
