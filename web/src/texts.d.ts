// The bundler gives these files as their text.

declare module "*.yaml" {
  const text: string;
  export default text;
}

declare module "*.litmus" {
  const text: string;
  export default text;
}

declare module "*.chr" {
  const text: string;
  export default text;
}

declare module "*.cat" {
  const text: string;
  export default text;
}
