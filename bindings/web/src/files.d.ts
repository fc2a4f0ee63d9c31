// scripts/page bundles these files as text, and the compressed library as Base64.
declare module "*.csv" {
  const text: string;
  export default text;
}
declare module "*.md" {
  const text: string;
  export default text;
}
declare module "built/*" {
  const text: string;
  export default text;
}
